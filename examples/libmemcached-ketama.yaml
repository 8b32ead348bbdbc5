# php-memcached with OPT_LIBKETAMA_COMPATIBLE. It leaves the port 11211 out of what it hashes, so
# there it disagrees with libketama: try `ringctl compare` on this file and libketama.yaml.
rings:
  - name: cache
    profile: libmemcached-ketama
    failover: none              # next, if the client sets OPT_REMOVE_FAILED_SERVERS
    nodes:
      - {address: "cache1.example:11211", weight: 600}
      - {address: "cache2.example:11211", weight: 300}
      - {address: "cache3.example:11211", weight: 200}
