# A twemproxy pool with `distribution: modula`. It sorts its servers, so their order here is free.
rings:
  - name: beta
    profile: twemproxy-modula
    options:
      hash: murmur2             # twemproxy calls it murmur
    failover: none              # auto_eject_hosts: false
    nodes:
      - {address: "cache1.example:11211"}
      - {address: "cache2.example:11211"}
      - {address: "cache3.example:11211", weight: 2}
