# Java's spymemcached with KetamaNodeLocator. Given a host name, that client hashes `name/ip:port`:
# write the address in that form.
rings:
  - name: cache
    profile: spymemcached-ketama
    options:
      key_format: spymemcached  # or libmemcached, which leaves out the port 11211
    nodes:
      - {address: "192.0.2.1:11211"}
      - {address: "192.0.2.2:11211"}
      - {address: "192.0.2.3:11211"}
