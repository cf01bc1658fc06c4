"""A real SLURM of one node, on loopback, with all its state in one folder."""

import getpass
import os
import shutil
import socket
import subprocess
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

import pytest

from tests.operations.site import PATIENCE, eventually, free_port

PATH = os.pathsep.join([os.environ["PATH"], "/usr/sbin"])
PROGRAMS = ("munged", "slurmctld", "slurmd", "sbatch", "squeue", "scancel", "scontrol", "sinfo")
CONFIGURATION = """\
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={controller_port}
SlurmdPort={node_port}
# Without these, both daemons listen on every network.
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthInfo=socket={folder}/munge.sock
StateSaveLocation={folder}
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MailProg=/bin/true
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_Core_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1
KillWait=2
MessageTimeout=60
ReturnToService=2
# The node claims more cores and memory than the machine may have.
SlurmdParameters=config_overrides
NodeName={host} NodeAddr=127.0.0.1 CPUs=16 RealMemory=64000
PartitionName=short Nodes=ALL Default=YES State=UP
"""


@dataclass
class Slurm:
    env: dict

    def call(self, *command):
        env = os.environ | self.env
        return subprocess.run(
            command, env=env, capture_output=True, text=True, timeout=PATIENCE
        ).stdout

    def jobs(self, states="all"):
        """Return the name of each job in these states, by its id."""
        found = self.call("squeue", "--noheader", f"--states={states}", "--format=%i %j")
        return dict(line.split() for line in found.splitlines())

    def live(self):
        return self.jobs("pending,running,completing")

    def empty(self):
        if jobs := self.live():
            self.call("scancel", *jobs)
        eventually(lambda: not self.live(), "the queue to empty")


@contextmanager
def running_slurm(folder):
    if missing := [name for name in PROGRAMS if not shutil.which(name, path=PATH)]:
        pytest.skip(f"{missing[0]} is absent; install slurmctld, slurmd, slurm-client and munge")
    if os.geteuid() != 0:
        pytest.skip("SLURM's daemons need root")
    host = socket.gethostname().partition(".")[0]
    if not socket.gethostbyname(host).startswith("127."):
        pytest.skip(f"SLURM would listen beyond loopback; give {host} 127.0.0.1 in /etc/hosts")
    (folder / "spool").mkdir()
    (folder / "munge.key").touch(0o600)
    (folder / "munge.key").write_bytes(os.urandom(128))
    ports = {"controller_port": free_port(), "node_port": free_port()}
    text = CONFIGURATION.format(host=host, user=getpass.getuser(), folder=folder, **ports)
    (folder / "slurm.conf").write_text(text)
    slurm = Slurm({"SLURM_CONF": str(folder / "slurm.conf")})
    with ExitStack() as stack, (folder / "log").open("w") as log:
        daemons = []

        def start(*command, until):
            env = os.environ | slurm.env | {"PATH": PATH}
            daemons.append(subprocess.Popen(command, env=env, cwd=folder, stdout=log, stderr=log))
            stack.callback(daemons[-1].wait, PATIENCE)
            stack.callback(daemons[-1].kill)
            eventually(lambda: any(each.poll() for each in daemons) or until(), command[0])
            assert not any(each.poll() for each in daemons), (folder / "log").read_text()

        files = {"key-file": "key", "socket": "sock", "pid-file": "pid", "seed-file": "seed"}
        options = [f"--{option}={folder}/munge.{suffix}" for option, suffix in files.items()]
        start("munged", "--foreground", "--force", *options, until=(folder / "munge.sock").exists)
        start("slurmctld", "-D", "-c", until=lambda: "UP" in slurm.call("scontrol", "ping"))
        start("slurmd", "-D", until=lambda: slurm.call("sinfo", "-h", "-o%t").strip() == "idle")
        yield slurm
