# A home-made `servers[crc32(key) % count]`. The order of the nodes matters, and a node of weight 2
# stands in the list twice.
rings:
  - name: shards
    profile: modulo
    options:
      hash: crc32
    nodes:
      - {address: "cache1.example:11211"}
      - {address: "cache2.example:11211"}
      - {address: "cache3.example:11211", weight: 2}
