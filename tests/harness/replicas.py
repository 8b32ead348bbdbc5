"""Three ringd on a three-member etcd."""

import contextlib

from harness.etcd import Etcd
from harness.process import wait_until
from harness.ringd import Ringd, nodes, ringctl


class Replicas(contextlib.ExitStack):
    """They start with the ring "r" of five nodes."""

    def __init__(self, folder):
        super().__init__()
        self.etcd = self.enter_context(Etcd(folder, 3))
        members = [member.address for member in self.etcd.members]
        # Each starts on another member.
        orders = [",".join(members[i:] + members[:i]) for i in range(3)]
        self.all = [self.enter_context(Ringd(None, "--etcd", order)) for order in orders]
        self.addresses = ",".join(server.address for server in self.all)
        self.all[0].apply({"name": "r", "nodes": nodes(5)})
        self.agree()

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
