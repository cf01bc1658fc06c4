"""How names are matched, whatever their letter case, and which names have a meaning."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

from pipeline.catalog.source import DataSource, ProxySource, Source

TIME_NAME = re.compile(
    r"(date_?|x)?time(stamp|_?dec(imal)?|_counter|_?utc)?|times|dates?|(mess_)?datum(_beginn)?"
    r"|t|epoch|valid_time|m?jd|(dec(imal)?|frac(tional)?)_?(y(ea)?r|date)"
    r"|y(ea)?r(_?(dec(imal)?|frac|mon(th)?))?|years|yyyy(_?mm(_?dd)?)?|julian_?(day|date)|month|day"
)
WATER_YEAR = re.compile(r"wy|(water|hydro(logical)?)_?y(ea)?r")
STATION_HEADINGS = (
    *("station", "station_name", "station_id", "stationid", "site", "site_id", "site_name"),
    *("sta", "stn", "gauge", "staid", "stations_id", "station_no", "station_number"),
    *("station_code", "stn_id", "stnid", "site_no", "site_number", "site_code", "siteid"),
    *("gauge_id", "monitoring_location_id"),
)
VAGUE_HEADINGS = ("id", "code", "name")  # these name stations only if their values repeat
LONG_TABLE_HEADINGS = (  # of a column that names the quantity in each row
    *("element", "variable", "parameter", "parameter_code", "parm_cd", "quantity", "datatype"),
    *("indicator", "indicator_name", "indicator_code", "species", "statistic_id"),
)
LONE_SERIES = "value"  # the name of a series that its file does not name
LAT_HEADINGS = ("lat", "latitude")
LON_HEADINGS = ("lon", "long", "longitude")
_WITH_UNITS = re.compile(r"(.+?)\s*[(\[](.+)[)\]]")


def name_and_units(label: str) -> tuple[str, str | None]:
    """Split a heading such as `o3 (ppm)` into its name and its units."""
    match = _WITH_UNITS.fullmatch(label)
    return (match[1], match[2]) if match else (label, None)


def name_key(label: str) -> str:
    """Return a heading without its units, letter case or punctuation."""
    return re.sub(r"[\W_]+", "_", name_and_units(label)[0].lower()).strip("_")


def station_key(name: object) -> str:
    """Return what stays the same of a name when its letter case or its encoding changes."""
    return unicodedata.normalize("NFKC", str(name)).strip().upper()


def match_name(name: str, choices: Sequence[str]) -> str | None:
    """Return the choice equal to `name`, or else the only one that differs in case or units."""
    if name in choices:
        return name
    wanted = {station_key(name), station_key(name_and_units(name)[0])}
    matches = [choice for choice in choices if station_key(choice) in wanted]
    return matches[0] if len(matches) == 1 else None


def with_heading(names: Iterable[str], headings: Sequence[str]) -> list[str]:
    """Return those of `names` that spell one of `headings`, in the order of the headings."""
    keys = {name: name_key(name) for name in names}
    return [name for heading in headings for name, key in keys.items() if key == heading]


def lone_name_of(source: Source) -> str | None:
    """Return the name that `source` gives to the one series that it asks for."""
    if isinstance(source, ProxySource):
        return source.columns[0] if len(source.columns) == 1 else None
    return source.variable if isinstance(source, DataSource) else None
