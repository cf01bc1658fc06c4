"""YAML text to plain data, safely, remembering the line of every key."""

import re
from dataclasses import dataclass, field

import yaml

from pipeline.messages import InputError, redact

MAX_VALUES = 200_000  # with every alias expanded
MAX_DEPTH = 40

Location = tuple[str | int, ...]

_INTEGER = re.compile(r"[-+]?(0|[1-9]\d{0,17})")
_REAL = re.compile(r"[-+]?((0|[1-9]\d*)\.\d*|\.\d+|(0|[1-9]\d*)(?=[eE]))([eE][-+]?\d+)?")
_DOTTED_DATE = re.compile(r"\d{4}\.\d\d")
_WORDS: dict[str, object] = {
    **dict.fromkeys(("", "~", "null", "Null", "NULL")),
    **dict.fromkeys(("true", "True", "TRUE"), True),
    **dict.fromkeys(("false", "False", "FALSE"), False),
    ".inf": float("inf"),
    "-.inf": float("-inf"),
    ".nan": float("nan"),
}
_UNTAGGED = "untagged"
_TEXT_TAGS = {"tag:yaml.org,2002:str"}
_PLAIN_TAGS = {_UNTAGGED} | {
    f"tag:yaml.org,2002:{name}" for name in ("int", "float", "bool", "null", "map", "seq")
}
_HINTS = {
    "'\\t'": "indent with spaces, not tabs",
    "escape": "put a path with backslashes in single quotes",
    "alias": "put a value that starts with * in quotes",
    "mapping values": "check the indentation, and quote a value that holds ': '",
}


@dataclass
class Document:
    name: str
    data: object = None
    lines: dict[Location, int] = field(default_factory=dict)
    n_values: int = 0


class _Composer(yaml.BaseLoader):
    """Builds nodes only. YAML 1.1 would read `NO` as false, `0012` as ten and `1e-4` as text."""

    DEFAULT_SCALAR_TAG = _UNTAGGED  # type: ignore[misc]


def parse(text: str, name: str) -> Document:
    document = Document(name)
    # Text pasted from a web page is often indented with no-break spaces.
    text = re.sub(r"(?m)^[ \xa0]+|:\xa0", lambda match: match[0].replace("\xa0", " "), text)
    text = re.sub(r"(?m)[ \t]+$", "", text)
    try:
        node = yaml.compose(text, _Composer)
    except yaml.MarkedYAMLError as error:
        problem = redact(" ".join(filter(None, [error.context, error.problem])))
        hint = next((f"; {hint}" for sign, hint in _HINTS.items() if sign in problem), "")
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(f"{name}, line {line}: not valid YAML: {problem}{hint}") from None
    except yaml.YAMLError:
        raise InputError(f"{name} holds characters that YAML forbids; save it as UTF-8") from None
    except RecursionError:
        raise InputError(f"{name} is nested deeper than the limit of {MAX_DEPTH}") from None
    if node is None:
        raise InputError(f"{name} is empty")
    document.data = _convert(node, (), document, 0)
    return document


def dotted(location: Location) -> str:
    parts = (f"[{part}]" if isinstance(part, int) else f".{part}" for part in location)
    return "".join(parts).removeprefix(".")


def _convert(node: yaml.Node, at: Location, document: Document, depth: int) -> object:
    document.lines.setdefault(at, node.start_mark.line + 1)
    document.n_values += 1
    if document.n_values > MAX_VALUES or depth > MAX_DEPTH:
        raise InputError(
            f"{document.name} expands past the limit of {MAX_VALUES:,} values "
            f"or {MAX_DEPTH} levels; look at its aliases"
        )
    if node.tag not in _PLAIN_TAGS | _TEXT_TAGS:
        raise _error(document, node, at, f"the tag {node.tag} is not allowed")
    if isinstance(node, yaml.MappingNode):
        return _mapping(node, at, document, depth)
    if isinstance(node, yaml.SequenceNode):
        return [_convert(item, (*at, i), document, depth + 1) for i, item in enumerate(node.value)]
    assert isinstance(node, yaml.ScalarNode)
    return node.value if node.style or node.tag in _TEXT_TAGS else _scalar(node.value)


def _scalar(text: str) -> object:
    """What only looks like a number stays text; the schema converts it where it wants one."""
    if text in _WORDS:
        return _WORDS[text]
    if _INTEGER.fullmatch(text):
        return int(text)
    return float(text) if _REAL.fullmatch(text) and not _DOTTED_DATE.fullmatch(text) else text


def _mapping(
    node: yaml.MappingNode, at: Location, document: Document, depth: int
) -> dict[str, object]:
    own: dict[str, object] = {}
    merges: list[yaml.Node] = []
    for key, value in node.value:
        if not isinstance(key, yaml.ScalarNode):
            raise _error(document, key, at, "a key must be a plain name")
        here = (*at, key.value)
        if key.value == "<<":
            merges += value.value if isinstance(value, yaml.SequenceNode) else [value]
        elif key.value in own:
            first = document.lines[here]
            raise _error(document, key, here, f"duplicate key, first given on line {first}")
        else:
            document.lines.setdefault(here, key.start_mark.line + 1)
            own[key.value] = _convert(value, here, document, depth + 1)
    for merge in merges:
        inherited = _convert(merge, at, document, depth + 1)
        if not isinstance(inherited, dict):
            raise _error(document, merge, at, "`<<` must name a mapping")
        own = inherited | own
    return own


def _error(document: Document, node: yaml.Node, at: Location, problem: str) -> InputError:
    parts = [f"{document.name}, line {node.start_mark.line + 1}", dotted(at), problem]
    return InputError(": ".join(filter(None, parts)))
