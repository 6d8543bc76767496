"""The one way to compile a hot loop."""

import functools
import hashlib
import logging
import os
import re
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

_ASTRO = Path(__file__).parent
_IMPORT = re.compile(r"^from nearpass\.astro\.?([\w.]*) import (\w+)?", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile a function on first use, free of the GIL, and keep the machine code in the user's cache."""
    return _compile(function, no_cfunc_wrapper=True)


def inline_kernel(function: Function) -> Function:
    """A `kernel` that is merged into its callers, so that loops over it can use vector instructions."""
    return _compile(function, no_cfunc_wrapper=True, forceinline=True)


def _compile(function: Function, **options: Any) -> Function:
    # numba notices a change to a kernel's own file only, and would keep stale code of the kernels it calls.
    # So the cache folder is named for the file and all that it imports.
    users_folder = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    folder = _cache_root() / _source_digest(Path(function.__code__.co_filename))
    numba.config.CACHE_DIR = str(folder)  # type: ignore[attr-defined]
    try:
        jit = numba.njit(nogil=True, cache=True, error_model="numpy", **options)
        return cast(Function, jit(function))
    finally:
        numba.config.CACHE_DIR = users_folder  # type: ignore[attr-defined]


@functools.cache
def _cache_root() -> Path:
    home_cache = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or "~/.cache"
    root = Path(os.environ.get("NEARPASS_CACHE") or Path(home_cache, "nearpass")).expanduser()
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError:
        logging.getLogger(__name__).warning("Cannot write to %s; set NEARPASS_CACHE to start faster.", root)
        return Path(tempfile.mkdtemp(prefix="nearpass-"))
    return root


@functools.cache
def _source_digest(path: Path) -> str:
    source = path.read_text(encoding="utf-8")
    digest = hashlib.sha256(source.encode())
    for module, name in _IMPORT.findall(source):
        stem = _ASTRO.joinpath(*module.split("."))
        for imported in (stem.with_suffix(".py"), stem / f"{name}.py"):
            if imported.is_file():
                digest.update(_source_digest(imported).encode())
    return digest.hexdigest()[:16]


class _CompileNotice(event.Listener):
    """Explains the wait, once."""

    said = False

    def on_start(self, _event: event.Event) -> None:
        if not self.said:
            self.said = True
            logging.getLogger(__name__).info("Compiling for this machine. Later runs skip this step.")

    def on_end(self, _event: event.Event) -> None:
        pass


event.register("numba:compile", _CompileNotice())
