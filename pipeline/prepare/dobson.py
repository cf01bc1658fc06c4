"""How many Dobson units a concentration makes over a stretch of the vertical."""

import re

from scipy.constants import Avogadro, g, physical_constants

# Ten micrometres of pure gas at 0 °C and one atmosphere, in molecules per square metre.
DOBSON = physical_constants["Loschmidt constant (273.15 K, 101.325 kPa)"][0] * 1e-5
AIR, OZONE = 0.0289647, 0.047997  # kg/mol
PER_PASCAL = Avogadro / (AIR * g) / DOBSON  # for a mole fraction of one, in hydrostatic balance

PASCALS = {"pa": 1.0, "hpa": 100.0, "mb": 100.0, "mbar": 100.0, "kpa": 1e3, "bar": 1e5}
PASCALS |= {"atm": 101325.0}
METRES = dict.fromkeys(["m", "meter", "meters", "metre", "metres"], 1.0)
METRES |= dict.fromkeys(["km", "kilometer", "kilometers", "kilometre", "kilometres"], 1e3)

_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e-3, "u": 1e-6, "micro": 1e-6, "n": 1e-9, "nano": 1e-9}
_PREFIXES |= {"p": 1e-12, "pico": 1e-12}
_PARTS = {"": 1.0, "m": 1e-6, "b": 1e-9, "t": 1e-12}
_PREFIX = f"({'|'.join(_PREFIXES)})"


def mole_fraction(units: str) -> float | None:
    """Return the mole fraction that one of `units` is, or None if they are no mixing ratio.

    A mixing ratio by mass is taken to be of ozone.
    """
    factor, text = _split(units)
    if parts := re.fullmatch(r"pp([mbt]?)(v|m|w|)", text):
        is_volume = parts[2] in ("v", "")
        return factor * _PARTS[parts[1]] * (1 if is_volume else AIR / OZONE)
    if ratio := re.fullmatch(rf"{_PREFIX}(mol|g)(?:/{_PREFIX}\2|{_PREFIX}\2-1)", text):
        factor *= _PREFIXES[ratio[1]] / _PREFIXES[ratio[3] or ratio[4] or ""]
        return factor * (1 if ratio[2] == "mol" else AIR / OZONE)
    plain = ("vmr", "v/v", "m3/m3", "m3m-3", "molfraction", "volumemixingratio")
    return factor if text in plain or (not text and factor <= 1) else None


def number_density(units: str) -> float | None:
    """Return the molecules per cubic metre in one of `units`, or None if they are no density."""
    factor, text = _split(units)
    amount = rf"(?:molec(?:ules?|s)?|#|{_PREFIX}(mol))?"
    if not (found := re.fullmatch(rf"{amount}(?:/(c?m)3|(c?m)-3)", text)):
        return None
    molecules = Avogadro * _PREFIXES[found[1]] if found[2] else 1.0
    return factor * molecules * (1e6 if "cm" in found.groups() else 1.0)


def _split(units: str) -> tuple[float, str]:
    """Return the number in front, as in `1e12 cm-3`, and the rest in one plain spelling."""
    text = units.strip().lower().translate(str.maketrans("µμ⁻−¹³", "uu--13", "{}()"))
    text = re.sub(r"^10(?:\^|\*\*|(?=-))", "1e", text)
    number = re.match(r"\d+(\.\d*)?(e[-+]?\d+)?", text)
    text = text[number.end() if number else 0 :]
    text = re.sub(r"\bby\s+(v)olume|\bby\s+(m)ass", lambda by: by[1] or by[2], text)
    text = re.sub(r"parts?\s+per\s+([mbt])r?illion", r"pp\1", text)
    text = re.sub(r"moles?(?!c)", "mol", re.sub(r"\bper\b", "/", text))
    return float(number[0]) if number else 1.0, re.sub(r"[\s^*._·]", "", text)
