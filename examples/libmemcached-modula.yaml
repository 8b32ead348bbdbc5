# php-memcached or pylibmc with no options set. The order of the nodes matters; weights do not.
rings:
  - name: cache
    profile: libmemcached-modula
    options:
      hash: one-at-a-time-signed
    failover: none              # next, if the client sets OPT_REMOVE_FAILED_SERVERS
    nodes:
      - {address: "cache1.example:11211"}
      - {address: "cache2.example:11211"}
      - {address: "cache3.example:11211"}
