"""A TOML file of settings, read into a dataclass."""

import dataclasses
import math
import os
import tomllib
import types
import typing
from collections.abc import Mapping
from typing import Any, TypeVar

from nearpass.astro.errors import NearpassError
from nearpass.formats.source import naming, read_source
from nearpass.formats.spelling import suggestion

Settings = TypeVar("Settings")

_DESCRIPTIONS = {bool: "true or false", int: "a whole number", float: "a number", str: "text in quotes"}


def read_settings(path: str | os.PathLike[str], kind: type[Settings]) -> Settings:
    """Keys are the dataclass's fields, and a field that is a dataclass is a table.

    Fields may also be tuples, dicts and optional. An unknown key is an error, since a misspelt setting would
    otherwise keep its default unseen.
    """
    source = read_source(path)
    with naming(source.name):
        try:
            table = tomllib.loads(source.text)
        except (ValueError, RecursionError) as error:
            raise NearpassError(f"it is not valid TOML: {error}.") from None
        return _filled(table, kind)


def _filled(table: Mapping[str, Any], kind: type[Settings], prefix: str = "") -> Settings:
    fields = {field.name: field for field in dataclasses.fields(kind) if field.init}  # type: ignore[arg-type]
    hints, values = typing.get_type_hints(kind), {}
    for key, value in table.items():
        name = key.lower().replace("-", "_")
        if name not in fields:
            raise NearpassError(f"there is no setting {prefix}{key}. {suggestion(name, fields)}")
        if name in values:
            raise NearpassError(f"{prefix}{name} is set twice.")
        values[name] = _value(value, hints[name], prefix + name)
    for name, field in fields.items():
        if name not in values and field.default is field.default_factory is dataclasses.MISSING:
            raise NearpassError(f"{prefix}{name} must be set.")
    return kind(**values)


def _value(value: Any, hint: Any, name: str) -> Any:
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if origin in (types.UnionType, typing.Union):
        options = [option for option in arguments if option is not types.NoneType]
        return _value(value, type(value) if type(value) in options else options[0], name)
    if dataclasses.is_dataclass(hint) or origin in (dict, Mapping):
        if not isinstance(value, dict):
            raise NearpassError(f"{name} must be a table, under [{name}].")
        if origin is None:
            return _filled(value, hint, f"{name}.")
        return {
            _key(key, arguments[0], name): _value(item, arguments[1], f"{name}.{key}")
            for key, item in value.items()
        }
    if origin is tuple:
        any_length = arguments[-1] is Ellipsis
        if not isinstance(value, list) or not (any_length or len(value) == len(arguments)):
            raise NearpassError(
                f"{name} must be a list{'' if any_length else f' of {len(arguments)} values'}."
            )
        return tuple(_value(item, arguments[0 if any_length else k], name) for k, item in enumerate(value))
    if hint is float and type(value) is int and abs(value) < 2**63:
        return float(value)
    if type(value) is not hint or (hint is float and math.isnan(value)):
        raise NearpassError(f"{name} must be {_DESCRIPTIONS.get(hint, f'a {hint.__name__}')}, not {value!r}.")
    return value


def _key(key: str, hint: Any, name: str) -> int | str:
    if hint is int and not (key.isascii() and key.isdigit() and len(key) < 19):
        raise NearpassError(f"the keys of [{name}] must be whole numbers, not {key!r}.")
    return int(key) if hint is int else key
