"""What trendmap tells its user: errors, notices, and the helpers that word them."""

import contextlib
import difflib
import enum
import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, Self


class InputError(ValueError):
    """The catalog or the data is at fault. The message names the cause and the fix."""


class RunError(RuntimeError):
    """The input is fine, but the run could not finish: no workers, a full disk."""


class Kind(enum.Enum):
    """What a notice is about. Code tests the kind of a notice, and never its wording."""

    METHOD = "method"  # how ordinary data was treated
    ASSUMED = "assumed"  # the input left something open, and a guess was made
    NO_UNITS = "no units"  # the values have no stated units
    CHANGED = "changed"  # values, times or names were repaired or converted
    LEFT_OUT = "left out"  # data, a setting or a term of the model is not used
    SUSPECT = "suspect"  # something looks wrong, and was used as it is


# The product keeps notices of these kinds, but they are not shown as warnings.
ROUTINE = frozenset({Kind.METHOD, Kind.NO_UNITS})


class Notice(str):
    """One or two sentences for the user, with their kind.

    A notice is a string, so it can be printed, joined and stored as JSON as it is.
    """

    kind: Kind

    def __new__(cls, kind: Kind, text: str) -> Self:
        notice = super().__new__(cls, text)
        notice.kind = kind
        return notice

    def __reduce__(self) -> tuple[type[Self], tuple[Kind, str]]:
        return type(self), (self.kind, str(self))

    def about(self, subject: str) -> "Notice":
        """Return the same notice with `subject`, such as a file's name, in front."""
        return Notice(self.kind, f"{subject}: {self}")


def kind_of_notice(notice: str) -> Kind:
    """Return the kind of `notice`. Plain text is taken to need attention."""
    return notice.kind if isinstance(notice, Notice) else Kind.SUSPECT


def is_warning(notice: str) -> bool:
    """Whether `notice` asks for the user's attention."""
    return kind_of_notice(notice) not in ROUTINE


def stored_notices(attrs: Mapping[str, Any]) -> list[Notice]:
    """Return the notices in a product's `attrs`. Those of an older product have no kinds."""
    texts = json.loads(attrs.get("notices", "[]"))
    kinds = json.loads(attrs.get("notice_kinds", "[]")) or [Kind.SUSPECT.value] * len(texts)
    return [Notice(Kind(kind), text) for kind, text in zip(kinds, texts, strict=True)]


@contextlib.contextmanager
def errors_in(name: str) -> Iterator[None]:
    """Start the message of any `InputError` in the block with `name`, once."""
    try:
        yield
    except InputError as error:
        message = str(error)
        named = message.startswith((f"{name}:", f"{name} "))
        error.args = (message if named else f"{name}: {message}",)
        raise error from None


def redact(text: str) -> str:
    """`text` with the credentials and the query string of every URL in it removed."""
    text = re.sub(r"://[^/\s]*@", "://", text)
    text = re.sub(r"://[^/\s:]*:(?!\d+/)[^\s]*@", "://", text)  # a password with a slash in it
    return re.sub(r"(://[^\s?]*)\?[^\s'\"]*", r"\1", text)


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The end of a message about an unknown `word`: the nearest choice, or else all of them."""
    by_lower = {choice.lower(): choice for choice in choices}
    if close := difflib.get_close_matches(word.lower(), by_lower, n=1):
        return f"; did you mean `{by_lower[close[0]]}`?"
    listed = list(by_lower.values())
    more = ", ..." if len(listed) > 40 else ""
    return f"; the choices are {', '.join(listed[:40])}{more}" if listed else ""


def name_some(names: Sequence[str], most: int = 8) -> str:
    """List the first `most` of `names`, and count the rest."""
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest
