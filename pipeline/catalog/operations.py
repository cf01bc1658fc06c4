"""Catalog keys that say where and when a data set is fitted. None of them changes a result.

Some values end up in a job script, so each is held to a pattern that no shell would interpret.
Whatever chooses the code to run (a prologue, a Python, an image) belongs to Dask's configuration.
"""

import re
import zoneinfo
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from pipeline.catalog.base import Section
from pipeline.catalog.cron import checked_cron

Kind = Literal["local", "slurm", "pbs", "kubernetes", "local-jobs"]

_SCALING = {"workers", "min_workers", "memory"}
_BATCH = _SCALING | {"cores", "queue", "account", "walltime", "interface"}
_KEYS_OF = {
    "local": {"workers"},
    "scheduler": {"scheduler", "tls", "workers"},
    "slurm": _BATCH,
    "pbs": _BATCH,
    "kubernetes": _SCALING | {"namespace"},
    "local-jobs": _SCALING | {"cores"},
}


def _like(pattern: str, expected: str) -> AfterValidator:
    def check(text: str) -> str:
        if not re.fullmatch(pattern, text, re.ASCII):
            raise ValueError(f"expected {expected}")  # never the text, which may hold a password
        return text

    return AfterValidator(check)


Word = Annotated[str, _like(r"\w[\w.@-]{0,63}", "one word of letters, digits and _ . @ -")]
Memory = Annotated[str, _like(r"[1-9]\d*(\.\d+)? ?[MGT]i?B", "a size such as 4GB or 500MiB")]
Walltime = Annotated[str, _like(r"(\d+-)?\d+:[0-5]\d:[0-5]\d", "a time such as '02:00:00'")]
Address = Annotated[
    str,
    _like(
        r"((tcp|tls)://)?(\w[\w.-]*|\[[\da-fA-F:]+\]):\d{1,5}",
        "tcp://HOST:PORT or tls://HOST:PORT, with no user, password or path",
    ),
]


class Tls(Section):
    ca_file: str
    cert: str
    key: str | None = None  # if it is not in `cert`


class Cluster(Section):
    kind: Kind = "local"
    workers: int | None = Field(default=None, ge=1, le=100_000)  # the most, where it adapts
    min_workers: int | None = Field(default=None, ge=1)
    timeout: float | None = Field(default=None, gt=0, allow_inf_nan=False)  # seconds
    scheduler: Address | None = None
    tls: Tls | None = None
    cores: int | None = Field(default=None, ge=1, le=4096)  # of a job; each runs one worker
    memory: Memory | None = None  # of a job or a pod
    queue: Word | None = None
    account: Word | None = None
    walltime: Walltime | None = None
    interface: Word | None = None
    namespace: Word | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        joins = self.scheduler and self.kind == "local"
        given = self.model_dump(exclude_none=True, exclude={"kind", "timeout"})
        for key in sorted(given.keys() - _KEYS_OF["scheduler" if joins else self.kind]):
            other = "`scheduler`" if joins else f"`kind: {self.kind}`"
            raise ValueError(f"`{key}` does not go with {other}")
        if self.tls and not str(self.scheduler).startswith("tls://"):
            raise ValueError("`tls` needs a `scheduler` that starts with tls://")
        if self.kind != "local" and not self.workers:
            raise ValueError(f"`kind: {self.kind}` needs `workers`, the most that it may start")
        if self.min_workers and self.min_workers > (self.workers or 0):
            raise ValueError("`min_workers` cannot exceed `workers`")
        return self

    @property
    def patience(self) -> float:
        """Seconds that a run may go without any worker. Queues take their time."""
        return self.timeout or (60 if self.kind in ("local", "local-jobs") else 3600)


def _time_zone(name: str) -> str:
    try:
        zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError("expected a time zone such as UTC or Europe/Helsinki") from None
    return name


class Schedule(Section):
    cron: Annotated[str, AfterValidator(checked_cron)]
    timezone: Annotated[str, AfterValidator(_time_zone)] = "UTC"
