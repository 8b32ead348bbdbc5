"""Three ringd on a three-member etcd."""

import contextlib

from harness.etcd import Etcd
from harness.process import wait_until
from harness.relay import Relay
from harness.ringd import Ringd, nodes, ringctl


class Replicas(contextlib.ExitStack):
    """They start with the ring "r" of five nodes.

    If `relayed`, each has `etcd_links`, its relays to the members, and `peer_link`, the relay by
    which the other two reach it.
    """

    def __init__(self, folder, *flags, etcd_flags=(), relayed=False):
        super().__init__()
        self.etcd = self.enter_context(Etcd(folder, 3, etcd_flags))
        members = [member.address for member in self.etcd.members]
        start = self._start_relayed if relayed else self._start
        # Each starts on another member.
        self.all = [start(members[i:] + members[:i], flags) for i in range(3)]
        self.addresses = ",".join(server.address for server in self.all)
        self.all[0].apply({"name": "r", "nodes": nodes(5)})
        self.agree()

    def _start(self, members, flags):
        return self.enter_context(Ringd(None, "--etcd", ",".join(members), *flags))

    def _start_relayed(self, members, flags):
        etcd_links = [self.enter_context(Relay(member)) for member in members]
        peer_link = self.enter_context(Relay())
        flags = [*flags, "--advertise", peer_link.address]
        server = self._start([link.address for link in etcd_links], flags)
        peer_link.target = server.address
        server.etcd_links, server.peer_link = etcd_links, peer_link
        return server

    def followers(self):
        leader = self.leader()
        return [server for server in self.all if server is not leader]

    def ctl(self, *words, **options):
        return ringctl("--server", self.addresses, *words, **options)

    def leader(self, among=None):
        def leaders():
            found = [server for server in among or self.all if server.metric("ringd_leader")]
            return len(found) == 1 and found

        return wait_until(leaders)[0]

    def agree(self, ring="r"):
        """Waits until all serve the ring at one position, and returns that."""

        def position():
            found = [
                [r.position for r in s.api.ListRings().rings if r.position.name == ring]
                for s in self.all
            ]
            return found[0] == found[1] == found[2] and found[0]

        return wait_until(position)[0]
