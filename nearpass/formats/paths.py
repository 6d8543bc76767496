"""The files that a user's paths, folders and globs stand for."""

import glob
import os
from collections.abc import Iterable
from pathlib import Path, PurePosixPath

from nearpass.astro.errors import NearpassError
from nearpass.formats.archives import is_hidden


def user_path(path: str | os.PathLike[str]) -> Path:
    """The path with `~` as the home folder. `Path.expanduser` would raise for a file called `~old.csv`."""
    return Path(os.path.expanduser(path))  # noqa: PTH111


def expand(patterns: Iterable[str | os.PathLike[str]]) -> dict[Path, bool]:
    """The files that paths, folders and globs stand for, each with whether it was named itself."""
    files: dict[Path, bool] = {}
    for pattern in patterns:
        path = user_path(pattern)
        if path.exists() and not path.is_dir():
            files[path] = True
            continue
        # pathlib cannot glob from an absolute pattern.
        matches = [path] if path.exists() else sorted(map(Path, glob.glob(str(path), recursive=True)))  # noqa: PTH207
        found = [file for match in matches for file in _files_within(match)]
        if not found:
            raise NearpassError(f"{pattern}: {'it holds no files' if matches else 'no such file or folder'}.")
        for file in found:
            files.setdefault(file, False)
    return files


def _files_within(path: Path) -> list[Path]:
    if path.is_file():
        return [path]
    files = sorted(file for file in path.rglob("*") if file.is_file())
    return [file for file in files if not is_hidden(PurePosixPath(file.relative_to(path).as_posix()))]
