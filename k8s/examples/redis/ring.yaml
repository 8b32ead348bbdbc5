rings:
  - name: sessions
    options: {hash_tag: "{}"}
    # A lease says that the pod is there, and this that its Redis answers.
    health: {check: redis, password_file: sessions}
    rejoin: flush
