# The textbook ring: each node is hashed onto the circle many times, and a key goes to the next
# point. These are the defaults; change them to describe a ring of your own.
rings:
  - name: textbook
    profile: points
    options:
      hash: md5
      points: 160               # for each unit of weight
      label: "{address}-{i}"    # what is hashed for point i; also {host}, {port} and {name}
      direction: clockwise
      ties: earlier
    nodes:
      - {address: "cache1.example:11211"}
      - {address: "cache2.example:11211"}
      - {address: "cache3.example:11211", weight: 2}
