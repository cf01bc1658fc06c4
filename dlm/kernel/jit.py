"""How kernels are compiled and cached."""

import zlib
from collections.abc import Callable
from contextlib import AbstractContextManager
from importlib.resources import files
from typing import Any

import numba
from numba.core import event

# Kernels allocate nothing, so they can go without reference counting, which would dominate
# their inner loops and double the time to compile.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "fastmath": {"contract"}}

# Numba notices a change only in a kernel's own module, not in those of the routines it calls.
_SOURCES = sorted(each.read_bytes() for each in files("dlm.kernel").iterdir() if each.is_file())
_STAMP = zlib.crc32(b"".join(_SOURCES))


def kernel(function: Callable[..., Any], **overrides: Any) -> Any:
    """A function that Python calls. Numba caches it beside the source, else in the user's cache."""
    function.__qualname__ += f"_{_STAMP:08x}"
    options = {"nogil": True, "no_cfunc_wrapper": True, **_OPTIONS, **overrides}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no folder at all is writable
        return numba.njit(**options)(function)


def summing_kernel(function: Callable[..., Any]) -> Any:
    """A kernel whose sums may be reordered, so that they vectorise."""
    return kernel(function, fastmath={"contract", "reassoc"})


def routine(function: Callable[..., Any]) -> Any:
    """A function that only kernels call."""
    options: dict[str, Any] = {
        "no_cpython_wrapper": True,
        "no_cfunc_wrapper": True,
        "forceinline": True,
    }
    return numba.njit(**options, **_OPTIONS)(function)


def on_first_compile(callback: Callable[[], None]) -> AbstractContextManager[Any]:
    """Return a context that calls back once, if anything has to be compiled inside it."""

    class Once(event.Listener):
        is_done = False

        def on_start(self, _: event.Event) -> None:
            if not self.is_done:
                self.is_done = True
                callback()

        def on_end(self, _: event.Event) -> None:
            pass

    return event.install_listener("numba:compile", Once())
