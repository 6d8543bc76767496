"""Writing a file so that it appears whole or not at all."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from nearpass.astro.errors import NearpassError
from nearpass.formats.paths import user_path


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A draft of the same name to write to, which takes the file's place if the block ends normally."""
    target = user_path(path).resolve()
    if target.exists() and not target.is_file():
        raise NearpassError(f"Could not write {path}: it is not a plain file.")
    try:
        with tempfile.TemporaryDirectory(dir=target.parent, prefix=".nearpass-") as folder:
            draft = Path(folder, target.name)
            yield draft
            draft.replace(target)
    except OSError as error:
        raise NearpassError(f"Could not write {path}: {error.strerror}.") from error
