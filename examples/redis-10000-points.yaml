# The PHP class RedisCache: 10,000 CRC-32 points for each Redis server.
rings:
  - name: redis
    profile: points
    options:
      hash: crc32
      points: 10000
      label: "{host}#{port}#{i}"
      ties: later               # in PHP, a later server overwrites an equal point
    nodes:
      - {address: "127.0.0.1:6379"}
      - {address: "127.0.0.1:6380"}
      - {address: "127.0.0.1:6381"}
      - {address: "127.0.0.1:6382"}
