"""A comparison in sentences, for the terminal and for the page."""

import json
from collections.abc import Iterator
from typing import Any

from pipeline.messages import name_some
from pipeline.report.findings import Finding
from pipeline.report.units import counted, shortened

MOST_LINES = 12


def statements(facts: dict[str, Any]) -> Iterator[Finding]:
    """Yield what changed, by subject."""
    inputs = [f"{how} {name_some(names)}" for how, names in facts["inputs"].items() if names]
    yield "Inputs", "; ".join(inputs) or "unchanged"
    for subject in ("settings", "versions"):
        pairs = [f"{key} from {_text(a)} to {_text(b)}" for key, (a, b) in facts[subject].items()]
        more = [f"{len(pairs) - MOST_LINES} more"] * (len(pairs) > MOST_LINES)
        yield subject.title(), "; ".join(pairs[:MOST_LINES] + more) or "unchanged"
    was, now = (" to ".join(span) for span in facts["span"])
    yield "Span", f"{now}, unchanged" if was == now else f"{now}; it was {was}"
    yield "Cells", ", ".join(f"{n:,} {how.replace('_', ' ')}" for how, n in facts["cells"].items())
    for name, own in facts["periods"].items():
        largest = f", by up to {own['largest_shift_sd']:.2g} sd" * bool(own["moved"])
        yield (
            f"Trend in {name}",
            f"{own['moved']:,} of {counted(own['compared'], 'cell')} moved by more than Monte "
            f"Carlo error{largest}; {own['changed_sign']:,} changed sign, and "
            f"{own['changed_significance']:,} significance",
        )


def changes(facts: dict[str, Any], most: int) -> Iterator[Finding]:
    """Yield at most `most` of the cells that changed, the gravest first."""
    for each in facts["changes"][:most]:
        old, new = ("none" if each[key] is None else f"{each[key]:.4g}" for key in ("old", "new"))
        parts = [f"{old} to {new} {facts['units'] or 'a year'}"]
        if each["shift_sd"] is not None:
            parts.append(f"{each['shift_sd']:+.2g} sd" + " (within chance)" * (not each["moved"]))
        parts += [key.replace("_", " ") for key in each if key.startswith("changed") and each[key]]
        if each["status"][0] != each["status"][1]:
            parts.append("status from {} to {}".format(*each["status"]))
        yield f"{each['cell']}, {each['period']}", ", ".join(parts)
    if (rest := facts["n_changes"] - min(most, len(facts["changes"]))) > 0:
        yield "Others", f"{rest:,} more"


def _text(value: Any) -> str:
    return "unset" if value is None else shortened(json.dumps(value).strip('"'), 80)
