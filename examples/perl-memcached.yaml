# Perl's Cache::Memcached. The order of the nodes matters.
rings:
  - name: cache
    profile: perl-memcached
    nodes:
      - {address: "cache1.example:11211"}
      - {address: "cache2.example:11211"}
      - {address: "cache3.example:11211", weight: 3}
