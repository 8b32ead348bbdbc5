# A twemproxy pool with `distribution: ketama`. A server's name is hashed in place of its address,
# so give names exactly where the pool does.
rings:
  - name: alpha
    profile: twemproxy-ketama
    options:
      hash: fnv1a-64-signed     # twemproxy calls it fnv1a_64
      hash_tag: "{}"
    failover: next              # auto_eject_hosts: true
    nodes:
      - {name: server1, address: "127.0.0.1:6379"}
      - {name: server2, address: "127.0.0.1:6380"}
      - {name: server3, address: "127.0.0.1:6381"}
