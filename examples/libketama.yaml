# The first ketama library. A weight is the memory column of its server list.
rings:
  - name: cache
    profile: libketama
    nodes:
      - {address: "cache1.example:11211", weight: 600}
      - {address: "cache2.example:11211", weight: 300}
      - {address: "cache3.example:11211", weight: 200}
