"""Gathering what the modules of a package offer, so that a new file format is one new module."""

import importlib
import pkgutil
from types import ModuleType
from typing import Any


def gather(package: ModuleType, name: str) -> list[Any]:
    """The items of the list called `name` in every module of a package."""
    modules = (f"{package.__name__}.{module.name}" for module in pkgutil.iter_modules(package.__path__))
    return [item for module in modules for item in getattr(importlib.import_module(module), name)]
