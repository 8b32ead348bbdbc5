# The PHP class FlexiHash: one point for each host, searched counter-clockwise. It puts key1 on
# 192.168.1.4 and key2 on 192.168.1.2. For the version that searches clockwise, use `hash: mhash`
# and drop `direction`.
rings:
  - name: flexihash
    profile: points
    options:
      hash: mhash-even
      points: 1
      label: "{host}"
      direction: counter-clockwise
    nodes:
      - {address: 192.168.1.1}
      - {address: 192.168.1.2}
      - {address: 192.168.1.3}
      - {address: 192.168.1.4}
      - {address: 192.168.1.5}
