"""How kernels are compiled, and where the compiled code is kept."""

import hashlib
import logging
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from tracking.common.places import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered so that they vectorise. Infinities keep their meaning: they are valid penalties.
_OPTIONS = {
    "nogil": True,
    "fastmath": {"reassoc", "contract"},
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}


@cache
def _compiled_folder() -> str | None:
    """The first writable place for compiled code, or None.

    numba notices a change to a kernel's own file but not to the kernels that it calls, so the folder is
    named for all the sources together.
    """
    here = Path(__file__).parent
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sorted(here.glob("*.py")))).hexdigest()
    for base in (numba.config.CACHE_DIR or here / "__pycache__", cache_folder()):
        folder = Path(base) / f"compiled-{digest[:12]}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return str(folder)
    return None


def kernel(function: Function) -> Function:
    """Compile `function` on first use, and keep the result on disk."""
    folder, before = _compiled_folder(), numba.config.CACHE_DIR
    numba.config.CACHE_DIR = folder or before
    try:
        return cast(Function, numba.njit(cache=folder is not None, **_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = before


def step(function: Function) -> Function:
    """Compile a part of a kernel. Python cannot call it, which halves its time to compile."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


class _CompileNotice(event.Listener):
    """Says once why the first run is slow."""

    said = False

    def on_start(self, started: event.Event) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""  # what other packages generate may have none
        if not self.said and module.startswith(__package__):
            self.said = True
            logging.getLogger("tracking").warning(
                "Compiling the solver, in about 20 seconds. Only the first run waits."
            )

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _CompileNotice())
