# PHP's memcache extension (with no d) and memcache.hash_strategy=standard. The order of the nodes
# matters.
rings:
  - name: cache
    profile: php-memcache-standard
    options:
      hash: crc32               # fnv1a-32-signed for memcache.hash_function=fnv
      max_failover_attempts: 20
    failover: next              # none for memcache.allow_failover=0
    nodes:
      - {address: "cache1.example:11211"}
      - {address: "cache2.example:11211"}
      - {address: "cache3.example:11211", weight: 2}
