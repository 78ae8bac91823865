"""Filling frozen dataclasses from TOML tables, with errors that name the key."""

import dataclasses
import inspect
import json
import math
import numbers
import os
import sys
import types
import typing
from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

from msjax.common.errors import InputError, suggest_choice

T = TypeVar("T")

_INT32_MAX = 2**31 - 1
_TYPE_NAMES = {int: "a whole number", float: "a number", bool: "true or false", str: "text"}


def bounded(default: Any, low: float, high: float = _INT32_MAX) -> Any:
    """Return a dataclass field whose value, or each of whose values, must lie in a range.

    Args:
        default: The field's value if a config does not set it.
        low: The least value that is allowed.
        high: The greatest value that is allowed.
    """
    return dataclasses.field(default=default, metadata={"range": (low, high)})


def from_table(cls: type[T], table: object, section: str, *, other_keys: Sequence[str] = ()) -> T:
    """Build the dataclass `cls` from a config's section, checking keys, types and ranges.

    `other_keys` are those that the caller reads itself. The error for an unknown key lists them.
    """
    if not isinstance(table, Mapping):
        raise InputError(f"{section} must be a section, [{section}], not {table!r}.")
    fields = {field.name: field for field in dataclasses.fields(cls)}  # type: ignore[arg-type]
    values = {}
    for key, value in table.items():
        name = f"{section}.{key}"
        if key not in fields:
            allowed = dict.fromkeys([*fields, *other_keys])
            raise InputError(f"unknown key {name!r}. {suggest_choice(key, allowed)}")
        values[key] = _convert_value(value, _field_type(cls, fields[key]), name)
        if "range" in fields[key].metadata and values[key] is not None:
            low, high = fields[key].metadata["range"]
            _check_range(values[key], low, high, name=name)
    return cls(**values)


def _field_type(cls: type, field: dataclasses.Field[Any]) -> Any:
    """Return the type of a dataclass field, evaluating its annotation if that is a string.

    `get_type_hints(cls)` would evaluate every annotation, and fail for a class that is defined in
    a function if one of them names something that only this function imports.
    """
    owner = next(base for base in cls.__mro__ if field.name in inspect.get_annotations(base))
    module_names = getattr(sys.modules.get(owner.__module__), "__dict__", {})
    one_field = type("OneField", (), {"__annotations__": {field.name: field.type}})
    return get_type_hints(one_field, {**vars(typing), **module_names})[field.name]


def to_table(settings: Any) -> dict[str, Any]:
    """Return a dataclass as a config's section. TOML has no null, so None is left out."""
    return {
        key: list(value) if isinstance(value, tuple) else value
        for key, value in dataclasses.asdict(settings).items()
        if value is not None
    }


def _convert_value(value: Any, kind: Any, name: str) -> Any:
    """Return a config's value as the type `kind`, or raise an `InputError` that names the key."""
    origin, arguments = get_origin(kind), get_args(kind)
    if kind is Any:
        return value
    if origin in (types.UnionType, Union):  # Only `X | None` is supported.
        return None if value is None else _convert_value(value, arguments[0], name)
    if origin is Literal:
        check_choice(name, value, arguments)
        return value
    if origin in (tuple, list):
        if not isinstance(value, list | tuple) or not value:
            message = f"{name} must be a list of one or more values, not {value!r}."
            if isinstance(value, str | int | float):
                message += f" Put it in brackets: {json.dumps([value], ensure_ascii=False)}."
            raise InputError(message)
        return origin(_convert_value(item, arguments[0], name) for item in value)
    if origin is dict:
        if not isinstance(value, Mapping):
            raise InputError(f"{name} must be a table of key = value, not {value!r}.")
        return {
            key: _convert_value(item, arguments[1], f"{name}.{key}") for key, item in value.items()
        }
    if kind not in _TYPE_NAMES:
        raise InputError(f"{name} cannot be stored in a config: make it a number, text or a tuple.")
    value = _to_builtin(value)
    if kind is float and type(value) is int and abs(value) < 2**63:
        return float(value)
    if type(value) is not kind or (kind is float and not math.isfinite(value)):
        raise InputError(f"{name} must be {_TYPE_NAMES[kind]}, not {value!r}.")
    return value


def _to_builtin(value: Any) -> Any:
    """Return a NumPy number as an int or a float, a path as text, and anything else as it is."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return int(value) if isinstance(value, numbers.Integral) else float(value)
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _check_range(value: Any, low: float, high: float, *, name: str) -> None:
    """Raise `InputError` unless the value, or each value of a tuple, is in [low, high]."""
    items = value if isinstance(value, tuple) else (value,)
    for item in items:
        if not low <= item <= high:
            raise InputError(f"{name} must lie between {low} and {high}, not {item}.")


def check_choice(name: str, value: object, allowed: Sequence[str]) -> None:
    """Raise `InputError`, with a suggestion, unless the value of `name` is an allowed one."""
    if value not in allowed:
        raise InputError(
            f"{name} cannot be {value!r}. {suggest_choice(str(value), map(str, allowed))}"
        )


def check_integer(name: str, value: object, low: int, high: int = _INT32_MAX) -> None:
    """Raise `InputError` unless the value of `name` is an integer in [low, high]."""
    if not isinstance(value, numbers.Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} is a whole number from {low} to {high}, not {value!r}.")
