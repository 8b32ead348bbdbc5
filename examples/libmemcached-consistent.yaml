# php-memcached with OPT_DISTRIBUTION set to DISTRIBUTION_CONSISTENT. One weight above 1 switches
# every node to the points of libmemcached-ketama.
rings:
  - name: cache
    profile: libmemcached-consistent
    options:
      hash: one-at-a-time-signed
    failover: none              # next, if the client sets OPT_REMOVE_FAILED_SERVERS
    nodes:
      - {address: "cache1.example:11211"}
      - {address: "cache2.example:11211"}
      - {address: "cache3.example:11211"}
