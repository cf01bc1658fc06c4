"""What dask-jobqueue does not ask a batch queue: the states of its jobs, and their logs."""

import getpass
import re
import subprocess
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

ANSWER_SECONDS = 20
LOG_BYTES = 1500
LOG_LINES = 8
# SLURM goes on listing a job for a few minutes after it has come to one of these states.
ENDED = (
    "BOOT_FAIL", "CANCELLED", "COMPLETED", "DEADLINE", "FAILED", "NODE_FAIL", "OUT_OF_MEMORY",
    "PREEMPTED", "TIMEOUT",
)  # fmt: skip


@dataclass(frozen=True)
class Queue:
    """This user's jobs of one name, in a SLURM or PBS queue."""

    kind: str
    job_name: str
    log_folder: Path

    def states(self) -> dict[str, str] | None:
        """Return each listed job's state by its id, or None if the queue does not answer."""
        user = getpass.getuser()
        if self.kind == "pbs":
            # These letters are all the states of a job that has not ended.
            found = _output("qselect", "-N", self.job_name, "-u", user, "-s", "EHQRSTW")
            ids = re.findall(r"^\d+", found or "", re.MULTILINE)
            return None if found is None else dict.fromkeys(ids, "in the queue")
        found = _output(
            *("squeue", "--noheader", "--states=all", "--format=%i %T (%r)"),
            *(f"--name={self.job_name}", f"--user={user}"),
        )
        rows = re.findall(r"^(\d+) (.*?)(?: \(None\))?$", found or "", re.MULTILINE)
        return None if found is None else dict(rows)

    def live_jobs(self) -> dict[str, str]:
        states = self.states() or {}
        return {job: state for job, state in states.items() if not state.startswith(ENDED)}

    def cancel_all(self) -> None:
        if jobs := self.live_jobs():
            _output("qdel" if self.kind == "pbs" else "scancel", *jobs)

    def log_of(self, job: str) -> str:
        """Return a sentence that names the job's log, followed by the log's last lines."""
        pattern = rf"(slurm-|{re.escape(self.job_name)}(-|\.[oe]))?{job}(\..*)?"
        with suppress(OSError, ValueError):
            logs = [path for path in self.log_folder.iterdir() if re.fullmatch(pattern, path.name)]
            written = [path for path in logs if path.stat().st_size]
            # Where errors have a file of their own, it tells more than the output does.
            log = max(written, key=lambda path: bool(re.search(r"\.(err|ER|e\d+)$", path.name)))
            with log.open("rb") as file:
                file.seek(max(log.stat().st_size - LOG_BYTES, 0))
                lines = file.read().decode(errors="replace").strip().splitlines()
            return "\n    ".join([f"Its log, {log}, ends:", *lines[-LOG_LINES:]])
        return f"It left no log in {self.log_folder}; can the nodes write there?"


def _output(*command: str) -> str | None:
    try:
        return subprocess.run(
            command, capture_output=True, text=True, timeout=ANSWER_SECONDS, check=True
        ).stdout
    except (OSError, subprocess.SubprocessError):
        return None
