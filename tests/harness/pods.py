"""Runs the containers of manifests as plain processes, since there is no container engine.

Each port of each pod becomes a free port on loopback, and each volume a folder. An address that is
no pod's is an error, so nothing is resolved, and nothing is dialled that the test did not start.
"""

import base64
import contextlib
import os
import re
import ssl
import urllib.request

from harness.kubernetes import containers, find, selects, workloads
from harness.process import BIN, Process, accepts, free_port

# As the kubelet does, probes check no certificate.
_prober = urllib.request.build_opener(
    urllib.request.ProxyHandler({}),
    urllib.request.HTTPSHandler(context=ssl._create_unverified_context()),
)


class Pod:
    def __init__(self, cluster, workload, number):
        self.cluster = cluster
        self.workload = workload
        self.spec = workload["spec"]["template"]["spec"]
        self.name = f"{workload['metadata']['name']}-{number}"
        self.folder = cluster.folder / self.name
        declared = [port for each in containers(workload) for port in each.get("ports", [])]
        self.ports = {}
        for port in declared:
            self.ports[port["name"]] = self.ports[port["containerPort"]] = free_port()
        self.processes = {}

    def start(self):
        for volume in self.spec["volumes"]:
            self._fill(volume)
        for claim in self.workload["spec"].get("volumeClaimTemplates", []):
            (self.folder / claim["metadata"]["name"]).mkdir(parents=True)
        for container in containers(self.workload):
            self.processes[container["name"]] = self.cluster.enter_context(self._run(container))
            if container in self.spec.get("initContainers", []):
                self._pass(container, "startupProbe")

    def pass_probes(self):
        for container in containers(self.workload):
            for kind in {"startupProbe", "readinessProbe", "livenessProbe"} & container.keys():
                self._pass(container, kind)

    def _fill(self, volume):
        """Lays files out as the kubelet does: each is a link through `..data`."""
        folder = self.folder / volume["name"]
        (folder / "..files").mkdir(parents=True)
        (folder / "..data").symlink_to("..files")
        for source in volume.get("projected", {}).get("sources", [volume]):
            for path, content in self.cluster.files_of(source).items():
                (folder / "..files" / path).write_bytes(content)
                (folder / path).symlink_to(f"..data/{path}")

    def _value(self, variable):
        if "value" in variable:
            return variable["value"]
        if reference := variable["valueFrom"].get("secretKeyRef"):
            return self.cluster.files_of({"secret": reference})[reference["key"]].decode()
        fields = {"metadata.name": self.name, "status.podIP": "0.0.0.0"}
        return fields[variable["valueFrom"]["fieldRef"]["fieldPath"]]

    def _run(self, container):
        variables = {each["name"]: self._value(each) for each in container.get("env", [])}
        mounts = {each["mountPath"]: each["name"] for each in container.get("volumeMounts", [])}

        def path(match):
            (mount,) = [each for each in mounts if f"{match[0]}/".startswith(f"{each}/")]
            # Relative, since the path of a socket must be short.
            return f"./{mounts[mount]}{match[0].removeprefix(mount)}"

        def address(match):
            host, port = match[1], int(match[2])
            found = self.ports[port] if host == "0.0.0.0" else self.cluster.port_of(host, port)
            return f"127.0.0.1:{found}"

        def local(word):
            word = re.sub(r"\$\((\w+)\)", lambda match: variables[match[1]], word)
            if word.isdigit() and int(word) in self.ports:
                return self.ports[int(word)]
            word = re.sub(r"([\w.-]+):(\d+)", address, word).replace("0.0.0.0", "127.0.0.1")
            word = re.sub(r"^--dial-only=.*", "--dial-only=127.0.0.0/8", word)
            return re.sub(r"(?<![^=:])/\w[\w./-]*", path, word)

        environment = {name: local(value) for name, value in variables.items()}
        environment["PATH"] = f"{BIN}:{os.environ['PATH']}"
        words = [local(word) for word in container["command"] + container["args"]]
        return Process(*words, env=environment, cwd=self.folder)

    def _pass(self, container, kind):
        def passes():
            probe = container[kind]
            if "tcpSocket" in probe:
                return accepts(self.ports[probe["tcpSocket"]["port"]])
            get = probe["httpGet"]
            url = f"{get.get('scheme', 'HTTP').lower()}://127.0.0.1:{self.ports[get['port']]}"
            with contextlib.suppress(OSError), _prober.open(url + get["path"], timeout=5):
                return True

        self.processes[container["name"]].wait_for(passes, timeout=60)


class Cluster(contextlib.ExitStack):
    def __init__(self, folder, objects):
        super().__init__()
        self.folder = folder
        self.objects = objects
        self.pods = [
            Pod(self, workload, number)
            for workload in workloads(objects)
            for number in range(workload["spec"].get("replicas", 1))
        ]

    def start(self, name):
        """Starts a workload's pods, and returns them once they pass their probes."""
        pods = [pod for pod in self.pods if pod.workload["metadata"]["name"] == name]
        for pod in pods:
            pod.start()
        for pod in pods:
            pod.pass_probes()
        return pods

    def behind(self, service):
        return [pod for pod in self.pods if selects(service["spec"]["selector"], pod.workload)]

    def port_of(self, host, port):
        """Where SERVICE:PORT or POD.SERVICE:PORT leads."""
        name, _, service_name = host.rpartition(".")
        service = find(self.objects, "Service", service_name)
        (target,) = [
            each["targetPort"] for each in service["spec"]["ports"] if each["port"] == port
        ]
        return next(pod for pod in self.behind(service) if name in ("", pod.name)).ports[target]

    def files_of(self, source):
        """What a volume's Secret or ConfigMap holds."""
        if reference := source.get("configMap"):
            data = find(self.objects, "ConfigMap", reference["name"])["data"]
            return {key: text.encode() for key, text in data.items()}
        if reference := source.get("secret"):
            name = reference.get("secretName") or reference["name"]
            data = find(self.objects, "Secret", name)["data"]
            items = reference.get("items") or [{"key": key, "path": key} for key in data]
            return {item["path"]: base64.b64decode(data[item["key"]]) for item in items}
        assert "emptyDir" in source
        return {}
