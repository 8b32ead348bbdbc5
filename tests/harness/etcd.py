"""A real etcd: `Etcd(folder)` is one member, and `Etcd(folder, 3)` a cluster."""

import json
import os

from harness.process import Process, accepts, free_port, run
from harness.ringd import http_get


def etcdctl(address, *words, **options):
    environment = {"PATH": os.environ["PATH"], "ETCDCTL_API": "3"}
    return run("etcdctl", "--endpoints", address, *words, env=environment, **options).stdout


class Member:
    """Keeps its ports and its data from one start to the next."""

    def __init__(self, folder, name):
        self.name = name
        self.data = folder / name
        self.port = free_port()
        self.address = f"127.0.0.1:{self.port}"
        self.peer_url = f"http://127.0.0.1:{free_port()}"
        self.flags = []

    def start(self):
        """Does not wait, since a member is not healthy until most of the others are there."""
        url = f"http://{self.address}"
        # etcd takes settings and proxies from the environment.
        clean = {"PATH": os.environ["PATH"]}
        self.process = Process(
            *("etcd", "--name", self.name, "--data-dir", self.data),
            *("--listen-client-urls", url, "--advertise-client-urls", url),
            *("--listen-peer-urls", self.peer_url, "--initial-advertise-peer-urls", self.peer_url),
            *("--logger", "zap", "--log-level", "warn", *self.flags),
            env=clean,
        )

    def wait_until_healthy(self):
        self.process.wait_for(
            lambda: accepts(self.port) and http_get(f"http://{self.address}/health")[0] == 200
        )

    def is_leader(self):
        return "\netcd_server_is_leader 1\n" in http_get(f"http://{self.address}/metrics")[1]


class Etcd:
    def __init__(self, folder, size=1, flags=()):
        self.members = [Member(folder, f"etcd{i}") for i in range(size)]
        # As `ringd --etcd` takes them.
        self.addresses = ",".join(member.address for member in self.members)
        cluster = ",".join(f"{member.name}={member.peer_url}" for member in self.members)
        for member in self.members:
            member.flags = ["--initial-cluster", cluster, *flags]
        self.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()

    def start(self):
        for member in self.members:
            member.start()
        for member in self.members:
            member.wait_until_healthy()

    def revision(self):
        """It rises with every write."""
        answer = etcdctl(self.addresses, "get", "none", "-w", "json")
        return json.loads(answer)["header"]["revision"]

    def kill(self):
        for member in self.members:
            member.process.kill()
