"""A real Kubernetes control plane, with no node. It needs a network of its own for its ports."""

import json
import os
import secrets
import subprocess
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from tests.operations.site import PATIENCE, eventually

NAMESPACE = "trendmap"
SERVER, STORE = "https://127.0.0.1:6443", "http://127.0.0.1:2379"
CONTROLLERS = "deployment,replicaset,job,garbagecollector,serviceaccount"


@dataclass(frozen=True)
class ControlPlane:
    folder: Path
    stack: ExitStack

    @property
    def admin(self):
        return self.folder / "admin.conf"

    def kubectl(self, *arguments, check=True):
        options = [f"--kubeconfig={self.admin}", f"--cache-dir={self.folder}", "-n", NAMESPACE]
        command = ["kubectl", *options, *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)
        assert not (check and done.returncode), done.stderr
        return done.stdout

    def items(self, kinds):
        return json.loads(self.kubectl("get", kinds, "--output=json"))["items"]

    def write_login(self, name, token):
        """Return the path of a new kubeconfig file for `token`."""
        cluster = {"server": SERVER, "certificate-authority": str(self.folder / "tls.crt")}
        context = {"cluster": "test", "user": name, "namespace": NAMESPACE}
        login = {
            "clusters": [{"name": "test", "cluster": cluster}],
            "users": [{"name": name, "user": {"token": token}}],
            "contexts": [{"name": "test", "context": context}],
            "current-context": "test",
        }
        path = self.folder / f"{name}.conf"
        path.write_text(json.dumps({"apiVersion": "v1", "kind": "Config", **login}))
        return path

    def start(self, name, *command):
        """Start a service that ends with the control plane. Its log is NAME.log."""
        env = os.environ | {"KUBECONFIG": str(self.admin)}
        with (self.folder / f"{name}.log").open("w") as log:
            process = subprocess.Popen(command, cwd=self.folder, env=env, stdout=log, stderr=log)
        self.stack.callback(process.wait, PATIENCE)
        self.stack.callback(process.kill)


@contextmanager
def running_control_plane(folder):
    certificate = (
        "openssl req -x509 -newkey rsa:2048 -nodes -keyout tls.key -out tls.crt -subj /CN=test "
        "-addext subjectAltName=IP:127.0.0.1"
    )
    subprocess.run(certificate.split(), cwd=folder, check=True, capture_output=True)
    token = secrets.token_hex(16)
    (folder / "tokens.csv").write_text(f"{token},admin,1,system:masters\n")
    api_server = f"""
        kube-apiserver --etcd-servers={STORE} --bind-address=127.0.0.1 --advertise-address=127.0.0.1
        --endpoint-reconciler-type=none --service-cluster-ip-range=10.96.0.0/24
        --tls-cert-file=tls.crt --tls-private-key-file=tls.key
        --authorization-mode=RBAC --token-auth-file=tokens.csv --service-account-issuer={SERVER}
        --service-account-key-file=tls.crt --service-account-signing-key-file=tls.key
    """
    with ExitStack() as stack:
        plane = ControlPlane(folder, stack)
        plane.write_login("admin", token)
        plane.start("etcd", "etcd", "--unsafe-no-fsync")
        plane.start("api", *api_server.split())
        eventually(lambda: plane.kubectl("get", "--raw=/readyz", check=False), "the API server")
        alone = (f"--kubeconfig={plane.admin}", "--leader-elect=false", "--secure-port=0")
        plane.start("manager", "kube-controller-manager", f"--controllers={CONTROLLERS}", *alone)
        plane.start("scheduler", "kube-scheduler", *alone)
        plane.kubectl("create", "namespace", NAMESPACE)
        yield plane
