"""What happens to an epoch that is given more than once."""

import numpy as np
from numpy.typing import NDArray

from pipeline.messages import InputError, Kind, Notice
from pipeline.read.rules.sentinels import SINGLE_PRECISION

# Files that share more than this much of the shorter one's epochs are not parts of one record.
MOSTLY = 0.5


def winners_of(rows: NDArray[np.intp], overlap: str) -> NDArray[np.intp]:
    """Return, for each distinct one of `rows`, the position of the copy that `overlap` keeps."""
    order = np.arange(len(rows))[:: -1 if overlap == "last" else 1]
    return order[np.unique(rows[order], return_index=True)[1]]


def disagree(
    kept: NDArray[np.float64], repeats: NDArray[np.float64], tolerance: float = 0.0
) -> NDArray[np.bool_]:
    """Mark the repeats that differ by more than `tolerance`, and than single precision explains.

    A value in one copy and none in the other is no disagreement.
    """
    return np.abs(kept - repeats) > np.maximum(tolerance, SINGLE_PRECISION * np.abs(repeats))


def repeats_notice(count: int, example: str, overlap: str) -> Notice:
    """Report `count` repeated epochs, of which `example` is one."""
    agree = overlap == "error"
    outcome = "they agree" if agree else f"the {overlap} was kept"
    text = f"Repeated epochs: {count:,}, such as {example}; {outcome}."
    return Notice(Kind.METHOD if agree else Kind.LEFT_OUT, text)


def conflict(files: tuple[str, str], date: str, advice: str | None = None) -> InputError:
    """Return the refusal for two `files`, or one file twice, with different values on `date`.

    `overlap` discards a copy, so it is the remedy only where no better `advice` is known.
    """
    one, other = files
    holders = f"{one} holds {date} twice" if one == other else f"{one} and {other} both hold {date}"
    remedy = advice or "set `overlap: first` or `overlap: last` to say which wins"
    return InputError(f"{holders}, with different values; {remedy}")


def advice_for_files(one: NDArray[np.intp], other: NDArray[np.intp]) -> str | None:
    """Return the advice for two lone series on the timeline's rows `one` and `other`."""
    if len(np.intersect1d(one, other)) <= MOSTLY * min(len(one), len(other)):
        return None
    return (
        "if each file is a station, set `file_per_station: true`. Only if they are versions of "
        "one record, set `overlap: first` or `overlap: last`, which discards the other's values"
    )
