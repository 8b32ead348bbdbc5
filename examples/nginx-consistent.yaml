# An nginx upstream with `hash $request_uri consistent`. Write each address as its `server` line does.
rings:
  - name: backend
    profile: nginx-consistent
    nodes:
      - {address: "web1.example:8080", weight: 2}
      - {address: "web2.example:8080"}
      - {address: "unix:/run/app.sock"}
