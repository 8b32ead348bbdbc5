"""Every container in k8s/, with its own arguments, files and probes, through the real program."""

import re

import pytest

from harness.kubernetes import FOLDERS, build, find, https_opener, make_secrets, selects
from harness.pods import Cluster
from harness.process import wait_until
from harness.ringd import http_get, ringctl, samples

INSTALLS = ["base", "etcd"]


def check_monitors(cluster, secrets):
    """Scrapes as the ServiceMonitor and the PodMonitor say."""
    spec = find(cluster.objects, "ServiceMonitor", "ringd")["spec"]
    service = find(cluster.objects, "Service", "ringd")
    assert spec["selector"]["matchLabels"].items() <= service["metadata"]["labels"].items()
    (endpoint,) = spec["endpoints"]
    (port,) = [each for each in service["spec"]["ports"] if each["name"] == endpoint["port"]]
    ca = endpoint["tlsConfig"]["ca"]
    assert cluster.files_of(ca)[ca["configMap"]["key"]] == (secrets / "ca.crt").read_bytes()
    for pod in cluster.behind(service):
        url = f"{endpoint['scheme']}://127.0.0.1:{pod.ports[port['targetPort']]}/metrics"
        with https_opener(secrets / "ca.crt").open(url, timeout=30) as page:
            assert samples(page.read().decode(), "ringd_ring_version", ring="sessions")

    spec = find(cluster.objects, "PodMonitor", "ringproxy")["spec"]
    pod = next(
        pod for pod in cluster.pods if selects(spec["selector"]["matchLabels"], pod.workload)
    )
    port = pod.ports[spec["podMetricsEndpoints"][0]["port"]]
    assert samples(http_get(f"http://127.0.0.1:{port}/metrics")[1], "ringproxy_clients") == [1]


@pytest.mark.parametrize("install", INSTALLS)
def test_the_examples_work_on(install, tmp_path, keep):
    secrets = tmp_path / "secrets"
    folders = [install, *(folder for folder in FOLDERS if folder not in INSTALLS)]
    cluster = keep(Cluster(tmp_path, sum(map(build, folders), make_secrets(secrets))))
    cluster.start("ringd-etcd")
    server = f"127.0.0.1:{cluster.start('ringd')[-1].ports['grpc']}"
    connect = ["--server", server, "--tls-ca", secrets / "ca.crt"]
    assert "token" in ringctl(*connect, "list", status=1).stderr

    def states():
        done = ringctl(*connect, "--token-file", secrets / "reader.token", "get", "sessions")
        found = re.findall(r"^(sessions-\d) +\S+ +(\w+)", done.stdout, re.M)
        return {name: state == "live" for name, state in found}

    job = cluster.start("sessions-ring")[0].processes["apply"]
    assert job.popen.wait(60) == 0, job.stderr
    nodes = cluster.start("sessions")
    wait_until(lambda: states() == {node.name: True for node in nodes})
    app = cluster.start("visits")[0].processes["app"]
    assert app.wait_for(lambda: app.stdout.split())[0].isdigit(), app.stdout
    check_monitors(cluster, secrets)
    for pod in cluster.pods:
        for process in pod.processes.values():
            assert process is job or process.is_running(), process.stderr
    assert all(pod.processes for pod in cluster.pods)

    # ringd can log in to a node, or it could not empty one that comes back.
    admin = [*connect, "--token-file", secrets / "admin.token"]
    ringctl(*admin, "node", "drain", "sessions", "sessions-0")
    ringctl(*admin, "node", "undrain", "sessions", "sessions-0")
    wait_until(lambda: states()["sessions-0"])
    assert nodes[2].processes["join"].stop() == 0
    assert states()["sessions-2"]
    nodes[2].processes["redis"].kill()
    wait_until(lambda: not states()["sessions-2"])
