"""Libraries that only some formats need."""

import contextlib
import importlib
import warnings
from collections.abc import Iterator
from types import ModuleType

from pipeline.messages import InputError, RunError


def extra_module(name: str, extra: str) -> ModuleType:
    """Import the module `name`, or else say how to install the optional `extra` that has it."""
    try:
        return importlib.import_module(name)
    except (ImportError, RuntimeError) as error:  # ecCodes raises the latter without its library
        raise InputError(
            f"reading it needs the `{extra}` extra ({error}); "
            f'in trendmap\'s folder, run: pip install ".[{extra}]"'
        ) from None


@contextlib.contextmanager
def damage_as_refusal(format_name: str) -> Iterator[None]:
    """Turn whatever a library raises for a damaged file in `format_name` into an `InputError`."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # they concern the library's callers, not our user
            yield
    except (InputError, RunError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"it is truncated, damaged or not {format_name} ({error})") from None
