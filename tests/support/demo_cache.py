"""The demo's database, built once for all workers and kept until the source or a dependency changes."""

import hashlib
import shutil
import sys
from importlib import metadata
from pathlib import Path

from filelock import FileLock

import nearpass
from tests.support.folders import ROOT

CACHE = ROOT / ".demo_cache"
PACKAGE = Path(nearpass.__file__).parent


def copy_demo(destination):
    CACHE.mkdir(exist_ok=True)
    kept = CACHE / f"{source_digest(PACKAGE)}.duckdb"
    with FileLock(CACHE / "lock"):
        if kept.exists():
            return shutil.copy(kept, destination)
        from nearpass.simulate.demo.everything import demo

        demo(nearpass.Warehouse(destination))
        for outdated in CACHE.glob("*.duckdb"):
            outdated.unlink()
        Path(shutil.copy(destination, CACHE / "draft")).replace(kept)
    return destination


def source_digest(package):
    """Changes with all that the demo can depend on. No lower layer may import `app`, so that is left out."""
    installed = sorted(f"{found.name} {found.version}" for found in metadata.distributions())
    digest = hashlib.sha256(repr((sys.version, installed)).encode())
    for path in sorted(package.rglob("*")):
        parts = path.relative_to(package).parts
        if path.is_file() and parts[0] != "app" and "__pycache__" not in parts:
            digest.update(repr(parts).encode() + path.read_bytes())
    return digest.hexdigest()[:16]
