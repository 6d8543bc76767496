"""The one way to compile a hot loop."""

import functools
import hashlib
import logging
import os
import pickle
import re
import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event, serialize
from numba.core.caching import CompileResultCacheImpl, FunctionCache, UserProvidedCacheLocator
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

_ASTRO = Path(__file__).parent
_CHECKSUM_BYTES = 32
_IMPORT = re.compile(r"^from nearpass\.astro\.?([\w.]*) import (\w+)?", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile a function on first use, free of the GIL, and keep the machine code in the user's cache."""
    return _compile(function, no_cfunc_wrapper=True)


def inline_kernel(function: Function) -> Function:
    """A `kernel` that is merged into its callers, so that loops over it can use vector instructions."""
    return _compile(function, no_cfunc_wrapper=True, forceinline=True)


def _compile(function: Function, **options: Any) -> Function:
    dispatcher: Any = numba.njit(nogil=True, error_model="numpy", **options)(function)
    if not numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        dispatcher._cache = _KernelCache(function)
    return cast(Function, dispatcher)


class _Locator(UserProvidedCacheLocator):
    """Names a kernel's folder for its source and all that it imports, and not for the place of the install.

    numba notices a change to a kernel's own file only, and would keep stale code of the kernels it calls.
    """

    @classmethod
    def from_function(cls, py_func: Callable[..., Any], py_file: str) -> "_Locator":
        locator = cls(py_func, py_file)
        locator._cache_path = str(_cache_root() / _source_digest(Path(py_file)))
        return locator


class _Storage(CompileResultCacheImpl):
    _locator_classes = [_Locator]  # noqa: RUF012


class _CheckedFiles:
    """A file for each signature and processor, which begins with the SHA-256 of the rest.

    Damaged machine code would abort the process. A file that fails its checksum, as one does that another
    process is still writing, counts as absent, so the kernel is compiled and stored again.
    """

    def __init__(self, folder: str, name: str) -> None:
        self._stem = Path(folder, name)

    def load(self, key: Any) -> Any:
        stored = self._path(key).read_bytes()
        checksum, payload = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        return pickle.loads(payload) if checksum == self._checksum(key, payload) else None

    def save(self, key: Any, data: Any) -> None:
        payload = serialize.dumps(data)
        self._path(key).write_bytes(self._checksum(key, payload) + payload)

    def _path(self, key: Any) -> Path:
        return Path(f"{self._stem}.{self._checksum(key, b'').hex()[:16]}.nbc")

    def _checksum(self, key: Any, payload: bytes) -> bytes:
        return hashlib.sha256(repr((numba.__version__, self._stem.name, key)).encode() + payload).digest()


class _KernelCache(FunctionCache):
    """What `cache=True` installs, with a safer folder, checksums and a quicker start.

    A file that cannot be read or written costs a compilation, and is no error.
    """

    _impl_class = _Storage

    def __init__(self, py_func: Callable[..., Any]) -> None:
        super().__init__(py_func)
        self._cache_file: Any = _CheckedFiles(self._cache_path, self._impl.filename_base)

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):
            self._save_overload(sig, data)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # numba would first import its whole compiler and scipy's BLAS, which takes most of a second.
        # Finished machine code needs only the memory runtime.
        rtsys.initialize(target_context)
        try:
            return self._load_overload(sig, target_context)
        except OSError:
            return None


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
