"""How contin compiles a kernel. Kernels know no model, so all models share them."""

import logging
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from hashlib import sha256
from inspect import ismodule
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# Indices of this type skip numba's test for negative indices, which blocks vectorisation.
index = numba.uint64
_STAMPS: dict[str, str] = {}


def kernel(function: Function) -> Function:
    """Compile on first use and keep the machine code on disk.

    numba writes beside the source, or into the user's cache folder if the install is read-only.
    """
    return _compile(function, {"contract"})


def summing_kernel(function: Function) -> Function:
    """A kernel whose sums may be reordered, which lets them vectorise.

    It must sum into local variables. LLVM guards a sum into an array by comparing addresses at
    run time, and the rounding would then differ from run to run.
    """
    return _compile(function, {"contract", "reassoc", "nsz"})


def _compile(function: Function, fastmath: set[str]) -> Function:
    options = {
        "fastmath": fastmath,
        "error_model": "numpy",
        "nogil": True,
        "no_cfunc_wrapper": True,
    }
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # nowhere to write
        return cast(Function, numba.njit(**options)(function))
    # numba would end the run if the disk is too full for its cache, and has no option against it.
    with suppress(AttributeError):
        compiled._cache.save_overload = partial(_if_possible, compiled._cache.save_overload)
    # numba notices edits to a kernel's own file only, not to those of the kernels that it calls.
    compiled._cache._cache_file._source_stamp = _stamp(function.__module__)
    return cast(Function, compiled)


def _stamp(module: str) -> str:
    """A digest of a module's source, and of those with kernels that it imports."""
    if module not in _STAMPS:
        names = vars(sys.modules[module])
        used = {v.__name__ if ismodule(v) else getattr(v, "__module__", "") for v in names.values()}
        stamps = [_STAMPS[name] for name in sorted(used & _STAMPS.keys())]
        source = Path(names["__file__"]).read_bytes()
        _STAMPS[module] = sha256(source + "".join(stamps).encode()).hexdigest()
    return _STAMPS[module]


def _if_possible(save: Callable[..., None], *arguments: object) -> None:
    with suppress(OSError):
        save(*arguments)


class _Announcer(event.Listener):  # type: ignore[misc]
    """Explains the pause when a kernel is not in the cache."""

    announced = False

    def on_start(self, compilation: Any) -> None:
        module = compilation.data["dispatcher"].py_func.__module__
        if not self.announced and module.startswith("contin."):
            self.announced = True
            logging.getLogger("contin").info(
                "Compiling numerical kernels. This happens once and takes under a minute."
            )

    def on_end(self, compilation: Any) -> None:
        """Nothing to add."""


event.register("numba:compile", _Announcer())
_stamp(__name__)
