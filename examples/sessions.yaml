# The ring that `./dev serve` starts with. It has no health check, so ringd dials nothing and these
# servers need not exist.
rings:
  - name: sessions
    options: {hash_tag: "{}"}   # user:{42}:cart and user:{42}:name get the same owner
    nodes:
      - {name: a, address: "127.0.0.1:6379", weight: 1, zone: east}
      - {name: b, address: "127.0.0.1:6380", weight: 1, zone: west}
      - {name: c, address: "127.0.0.1:6381", weight: 2, zone: north}
