"""Arguments as the keys of a study file, which is how the library takes them."""

from __future__ import annotations

import datetime
import numbers
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from ._errors import InvalidSettingError
from ._matrices import is_matrix, square_of
from ._tables import Path, frame_of, is_instance, is_square, is_table

Keys: TypeAlias = list[tuple[str, object]]
"""Dotted keys in order, each with a plain value, a `Frame`, or `None` to delete it."""

Settings: TypeAlias = Mapping[str, Any]

_MATRIX_NAMES = {"demand.file": "the demand", "demand.potential_file": "the potential demand"}


class Job(NamedTuple):
    """What any job may be asked besides its inputs."""

    out: Path | None = None
    paths: bool = False
    report: bool = False
    time_limit: float | None = None


def given(arguments: Settings) -> dict[str, Any]:
    """Without the arguments that were left out."""
    return {key: value for key, value in arguments.items() if value is not None}


def flattened(settings: Settings | None) -> dict[str, Any]:
    """With a dotted key for each key of a table, so that the table's other keys stay. An empty table stays as it is."""
    keys: dict[str, Any] = {}
    for key, value in (settings or {}).items():
        is_section = isinstance(value, Mapping) and value and "." not in key
        keys.update({f"{key}.{name}": each for name, each in value.items()} if is_section else {key: value})
    return keys


def keys_of(settings: Settings, zone_ids: Iterable[object] | None = None) -> Keys:
    """`zone_ids` are those of any numpy matrix among the values."""

    def converted(key: str, value: Any) -> object:
        if key in _MATRIX_NAMES and is_matrix(value):
            return square_of(value, zone_ids, _MATRIX_NAMES[key])
        if is_instance(value, "polars", "LazyFrame"):
            raise TypeError(f"`{key}` is a LazyFrame. Call its `collect` first.")
        if key in _MATRIX_NAMES and is_instance(value, "pandas", "Series") and value.index.nlevels == 2:
            value = value.to_frame("flow")
        if (
            key in _MATRIX_NAMES
            and zone_ids is not None
            and is_instance(value, "pandas", "DataFrame")
            and is_square(value, key)
        ):
            raise InvalidSettingError(
                f"`zone_ids` is for numpy matrices, but {_MATRIX_NAMES[key]} is a square table, whose labels are its "
                "zones. Leave it out, or give the table's `to_numpy()`."
            )
        if is_table(value):
            return frame_of(value, key, has_crs=settings.get("trips.crs") is not None)
        if isinstance(value, list | tuple) and any(map(is_table, value)):
            raise TypeError(f"`{key}` is a list of data frames. Join them with `concat` first.")
        is_input = key.endswith(("file", ".path", ".nodes")) or (
            key == "trips.files" and not isinstance(value, Sequence | Iterator)
        )
        if is_input and not isinstance(value, str | os.PathLike | None):
            raise TypeError(f"`{key}` cannot be a {type(value).__name__}. Give a path or a data frame.")
        return None if value is None else plain(key, value)

    return [(key, converted(key, value)) for key, value in settings.items()]


def plain(key: str, value: object) -> object:
    """The same value in the types that a study file has."""
    if is_instance(value, "numpy", "bool_"):
        return bool(value)
    match value:
        case bool() | str():
            return value
        case numbers.Integral():
            return int(value)
        case numbers.Real():
            return float(value)
        case os.PathLike():
            return os.fspath(value)
        case datetime.datetime() if value.time() == datetime.time():
            return value.date().isoformat()
        case datetime.date() | datetime.tzinfo():
            return str(value)
        case Mapping():
            return {str(name): plain(f"{key}.{name}", each) for name, each in value.items()}
        case Iterable() if not isinstance(value, bytes) and len(getattr(value, "shape", [0])) == 1:
            return [plain(key, each) for each in value]
    raise TypeError(f"`{key}` cannot be a {type(value).__name__}. Give text, a number, a list or a dict.")
