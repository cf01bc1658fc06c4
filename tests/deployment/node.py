"""A stand-in for a node: it runs each pod's command as a local process, and reports its state."""

import json
import os
import re
import socket
import subprocess
import threading
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

from tests.deployment.control_plane import NAMESPACE

SCHEDULER_PORT = 8786


class Node:
    """It has one image, which is this environment. Pods start in the folder of `site`."""

    def __init__(self, plane, site, image):
        self.plane, self.site, self.image = plane, site, image
        self.pods, self.processes, self._reported = {}, {}, {}

    def look_after_pods(self):
        pods = {pod["metadata"]["name"]: pod for pod in self.plane.items("pods")}
        self.pods |= pods
        for name in self.processes.keys() - pods.keys():
            _kill(self.processes.pop(name))
        for name, pod in pods.items():
            status = self._status(name, pod)
            if status and status != self._reported.get(name):
                self._reported[name] = status
                patch = ("--subresource=status", "--patch", json.dumps({"status": status}))
                self.plane.kubectl("patch", "pod", name, *patch, check=False)

    def log_of(self, name):
        return (self.site.folder / f"{name}.log").read_text()

    def _status(self, name, pod):
        (container,) = pod["spec"]["containers"]
        if container["image"] != self.image:
            state = {
                "name": container["name"],
                "state": {"waiting": {"reason": "ImagePullBackOff"}},
            }
            return {"phase": "Pending", "containerStatuses": [state]}
        if name not in self.processes:
            self.processes[name] = self._start(name, pod["spec"], container)
        if (code := self.processes[name].poll()) is not None:
            return {"phase": "Failed" if code else "Succeeded"}
        if container["name"] == "scheduler":
            with socket.socket() as probe:
                if probe.connect_ex(("127.0.0.1", SCHEDULER_PORT)):
                    return None
            service = f"{name.rsplit('-', 2)[0]}.{NAMESPACE}"
            with Path(os.environ["PRIVATE_HOSTS"]).open("a") as hosts:
                if name not in self._reported:
                    hosts.write(f"127.0.0.1 {service} {service}.svc.cluster.local\n")
        kinds = ("PodScheduled", "Initialized", "ContainersReady", "Ready")
        conditions = [{"type": kind, "status": "True"} for kind in kinds]
        return {"phase": "Running", "conditions": conditions}

    def _start(self, name, spec, container):
        env = self.site.env | {each["name"]: each["value"] for each in container.get("env", [])}
        token = self.plane.kubectl("create", "token", spec["serviceAccountName"]).strip()
        env["KUBECONFIG"] = str(self.plane.write_login(name, token))
        command = [re.sub(r"\$\((\w+)\)", lambda m: env[m[1]], each) for each in container["args"]]
        # The site's folder stands for the volumes.
        command = [each.replace("/catalog/catalog.yaml", "data_catalog.yaml") for each in command]
        with (self.site.folder / f"{name}.log").open("w") as log:
            return subprocess.Popen(command, cwd=self.site.folder, env=env, stdout=log, stderr=log)


@contextmanager
def running_node(plane, site, image):
    node, has_ended = Node(plane, site, image), threading.Event()

    def work():
        while not has_ended.wait(0.5):
            node.look_after_pods()

    thread = threading.Thread(target=work)
    thread.start()
    try:
        yield node
    finally:
        has_ended.set()
        thread.join()
        for process in node.processes.values():
            _kill(process)


def _kill(process):
    with suppress(psutil.Error):
        for child in psutil.Process(process.pid).children(recursive=True):
            child.kill()
    process.kill()
    process.wait()
