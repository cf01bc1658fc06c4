"""Whether two spellings mean the same units, and the factor from one to the other."""

import functools
import itertools
import re
from collections.abc import Iterable
from dataclasses import dataclass

from pipeline.messages import InputError, Kind, Notice

# Each unit that is known: what it measures, its size, and its spellings in lower case.
# Temperatures are listed by the size of their degree, which is all that an uncertainty needs.
_KNOWN = (
    ("length", 1e3, r"km|kilomet(er|re)s?"),
    ("length", 1.0, r"m|met(er|re)s?"),
    ("length", 1e-2, r"cm|centimet(er|re)s?"),
    ("length", 1e-3, r"mm|millimet(er|re)s?"),
    ("length", 0.3048, r"ft|feet|foot"),
    ("length", 0.0254, r"in|inch(es)?"),
    ("share", 1.0, r"mol/mol|molmol-1|v/v|ppv"),
    ("share", 1e-6, r"ppmv?|1e-0?6|[uµμ]mol(/mol|mol-1)"),
    ("share", 1e-9, r"ppbv?|1e-0?9|nmol(/mol|mol-1)"),
    ("share", 1e-12, r"pptv?|1e-12|pmol(/mol|mol-1)"),
    ("pressure", 1.0, r"pa|pascals?"),
    ("pressure", 1e2, r"hpa|mb|mbar|millibars?"),
    ("pressure", 1e3, r"kpa"),
    ("mass", 1e-3, r"g"),
    ("mass", 1.0, r"kg"),
    ("mass", 1e12, r"gt|gigaton(ne)?s?"),
    ("temperature", 1.0, r"(deg(rees?)?\.?|°)?k|kelvins?"),
    ("temperature", 1.0, r"(deg(rees?)?\.?|°)?(c|celsius)"),
    ("temperature", 5 / 9, r"(deg(rees?)?\.?|°)?(f|fahrenheit)"),
)
_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e-3, "u": 1e-6, "µ": 1e-6, "n": 1e-9}
_PREFIXED = re.compile(r"([kmuµn]?)(W|J|g|mol|Sv|Gal)")


@dataclass(frozen=True)
class _Unit:
    measures: str
    size: float
    spelling: str  # equal for all spellings of one unit
    is_known: bool = True


def same_units(one: str, other: str) -> bool:
    """Whether `one` and `other` spell the same units."""
    return _parsed(one).spelling == _parsed(other).spelling


def are_known(*units: str) -> bool:
    """Whether all `units` are understood, so that a difference is more than one of spelling."""
    return all(_parsed(one).is_known for one in units)


def conversion(old: str, new: str) -> float | None:
    """Return the factor that takes a difference in `old` units to `new` ones, if it is known."""
    one, other = _parsed(old), _parsed(new)
    return one.size / other.size if one.measures == other.measures else None


def common_units(
    stated: Iterable[tuple[str | None, str]], override: str | None
) -> tuple[str | None, list[Notice]]:
    """Return the units of series that are to be read together, and notices.

    `stated` holds the units of each, or None, and where they were found. The catalog's `units`,
    `override`, settles a difference between them, but nothing is converted.
    """
    kinds: dict[str, tuple[str, str]] = {}
    for units, where in stated:
        if units:
            kinds.setdefault(_parsed(units).spelling, (units, where))
    notices = []
    for (one, here), (other, there) in itertools.combinations(kinds.values(), 2):
        differ = conversion(one, other) is not None
        cause = f"values are in {one} in {here}, and in {other} in {there}"
        if not override:
            remedy = "convert one" if differ else "if those are the same, set `units`"
            raise InputError(f"the {cause}; {remedy}")
        if differ:
            notices.append(
                Notice(Kind.SUSPECT, f"The {cause}, but all were used as if in {override}.")
            )
    return override or next((units for units, _ in kinds.values()), None), notices


@functools.lru_cache(maxsize=256)
def _parsed(units: str) -> _Unit:
    """A compound such as `mm/yr` is known by its first part, and the rest has to match."""
    first, rest = re.split(r"(?=[\s/]|$)", units.strip(), maxsplit=1)
    for head, tail in ((units, ""), (first, _plain(rest).lower())):
        for measures, size, pattern in _KNOWN:
            if re.fullmatch(pattern, _plain(head).lower()):
                return _Unit(measures + tail, size, pattern + tail, not tail)
    if match := _PREFIXED.fullmatch(first):
        tail = _plain(rest).lower()
        return _Unit(match[2] + tail, _PREFIXES[match[1]], first + tail, is_known=False)
    return _Unit(_plain(units).lower(), 1.0, _plain(units).lower(), is_known=False)


def _plain(units: str) -> str:
    return re.sub(r"[\s_^*]", "", units)
