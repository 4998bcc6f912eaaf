"""The user's tables and matrices, as objects with Arrow's stream interface.

pandas, numpy and pyarrow are imported only when they are needed, so that the command starts without them.
"""

from __future__ import annotations

import contextlib
import sys
from collections.abc import Iterable
from dataclasses import dataclass, field
from os import PathLike
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias, cast

from ._errors import AlphamaxWarning, InvalidDataError, InvalidSettingError

if TYPE_CHECKING:
    import numpy.typing as npt
    import pandas as pd
    import pyarrow as pa


class ArrowStream(Protocol):
    """A table of polars, pyarrow, DuckDB or any other library that has Arrow's stream interface."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


Path: TypeAlias = str | PathLike[str]
Table: TypeAlias = "Path | pd.DataFrame | ArrowStream"
Matrix: TypeAlias = "Table | npt.NDArray[Any]"


@dataclass
class Frame:
    """A table on its way to the library."""

    table: ArrowStream
    crs: list[str] = field(default_factory=list)
    """The ways of naming the coordinate system of its column `geometry`, best first."""


def is_instance(value: object, module: str, name: str) -> bool:
    """As `isinstance`, without importing a module that the user has not."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def is_table(value: object) -> bool:
    """A series has a stream too, but only one column."""
    is_series = is_instance(value, "pandas", "Series") or is_instance(value, "polars", "Series")
    return is_instance(value, "pandas", "DataFrame") or (hasattr(value, "__arrow_c_stream__") and not is_series)


def is_matrix(value: Any) -> bool:
    return is_instance(value, "numpy", "ndarray") and value.ndim == 2


def frame_of(table: Any, key: str) -> Frame:
    """`key` is the study key that the table is the value of."""
    if is_instance(table, "polars", "DataFrame"):
        return Frame(_from_polars(table))
    if not is_instance(table, "pandas", "DataFrame"):
        return Frame(table)
    crs = None
    if is_instance(table, "geopandas", "GeoDataFrame") and hasattr(table, "geometry"):
        if key == "trips.files":
            # Trips have no coordinate system but the study's, which is degrees unless it is set.
            table = table.to_crs(4326) if table.crs else table
        else:
            crs = table.crs
            table = table.drop(columns=table.geometry.name).assign(geometry=table.geometry.array)
    names = [] if crs is None else [":".join(crs.to_authority(min_confidence=100) or []), crs.to_wkt("WKT1_GDAL")]
    return Frame(_from_pandas(table, key), [name for name in names if name])


def _from_pandas(table: pd.DataFrame, key: str) -> pa.Table:
    """A named index becomes columns. So do the rows' labels in a square table of demand, which are zones."""
    import pandas as pd
    import pyarrow as pa

    if table.columns.nlevels > 1:
        raise InvalidDataError(f"`{key}`: the columns have {table.columns.nlevels} levels of names. Keep one.")
    index = table.index
    columns: list[tuple[str, Any]] = [(str(name), cells) for name, cells in table.items()]
    if key.startswith("demand.") and index.nlevels == 1 and _is_square(table):
        columns.insert(0, (f"{index.name or ''}\\{table.columns.name or ''}", index.to_series()))
    else:
        named = [name for name in index.names if name is not None and name not in table.columns]
        levels = [(str(name), pd.Series(index.get_level_values(index.names.index(name)))) for name in named]
        # Columns that are known by their numbers keep them.
        columns += levels
        if key == "zones.file" and len(levels) == 1 and "id" not in table.columns and named != ["id"]:
            columns.append(("id", levels[0][1]))
    return pa.table([_column(cells) for _, cells in columns], names=[name for name, _ in columns])


def _is_square(table: pd.DataFrame) -> bool:
    """Whether its columns are zones. The names of a table of pairs are neither numbers nor the labels of its rows."""
    if all(is_instance(axis, "pandas", "RangeIndex") and axis.name is None for axis in table.axes):
        return len(table) == len(table.columns)
    return all(str(name).isdigit() for name in table.columns) or any(name in table.index for name in table.columns)


def _column(cells: pd.Series[Any]) -> pa.Array:
    import numpy as np
    import pandas as pd
    import pyarrow as pa

    if cells.dtype.name == "geometry":
        return pa.array(sys.modules["shapely"].to_wkb(cells.to_numpy()), pa.binary())
    # Marking nulls takes a slow pass over the values. Floats need none, since the library reads NaN as no value.
    if isinstance(cells.dtype, np.dtype) and cells.dtype.kind == "f" and cells.dtype.itemsize <= 8:
        return pa.array(cells.to_numpy())
    if isinstance(cells.array, pd.arrays.DatetimeArray) and not cells.hasnans:
        return pa.array(cells.array.view("i8")).view(pa.array(cells.head(0)).type)
    # Arrow would put times that have several offsets, or none, on one clock.
    if cells.dtype != object or pd.api.types.infer_dtype(cells) not in ["datetime", "mixed"]:
        with contextlib.suppress(pa.ArrowException, OverflowError, TypeError):
            return pa.array(cells, from_pandas=True)
    # Lists, shapes, and values of several types are read as the text that a CSV file would have.
    return pa.array([_text(cell) for cell in cells], pa.string(), mask=cells.isna().to_numpy())


def _text(cell: Any) -> str:
    return str(cell.tolist() if is_instance(cell, "numpy", "ndarray") else cell)


def _from_polars(table: Any) -> ArrowStream:
    """The frame's own stream would first copy each column into one piece. pyarrow lacks a few of its types."""
    import pyarrow as pa

    with contextlib.suppress(pa.ArrowException):
        table = table.to_arrow(compat_level=sys.modules["polars"].CompatLevel.newest())
    return cast(ArrowStream, table)


def _numbers(matrix: Any, zone_ids: Iterable[object] | None, what: str) -> tuple[npt.NDArray[Any], list[str]]:
    """A matrix as floats, and its zones. With no ids they are 1, 2 and so on."""
    import numpy as np

    rows, columns = matrix.shape
    if rows != columns or matrix.dtype.kind not in "iuf":
        raise InvalidDataError(
            f"{what} in memory: is {rows} by {columns}, of type {matrix.dtype}. "
            "Give numbers, with a row and a column for each zone."
        )
    zones = [str(zone) for zone in (range(1, rows + 1) if zone_ids is None else zone_ids)]
    if len(zones) != rows or len(set(zones)) != rows:
        raise InvalidSettingError(
            f"`zone_ids` has {len(zones)} ids, of which {len(set(zones))} differ, but {what} has {rows} rows. "
            "Give each row an id of its own."
        )
    return np.asarray(np.ma.filled(matrix.astype(float), np.nan)), zones


def square_of(matrix: Any, zone_ids: Iterable[object] | None, what: str) -> Frame:
    """A matrix of flows, with a row for each origin."""
    import pyarrow as pa

    flows, zones = _numbers(matrix, zone_ids, what)
    return Frame(pa.table([zones, *flows.T], names=["from\\to", *zones]))


def pairs_of(matrix: Any, zone_ids: Iterable[object] | None) -> Frame:
    """A matrix of alphas, with a row for each pair that has one. A trip within a zone needs none."""
    import numpy as np
    import pyarrow as pa

    alphas, zones = _numbers(matrix, zone_ids, "the alphas")
    origins, destinations = np.nonzero(~np.isnan(alphas) & ~np.eye(len(zones), dtype=bool))
    ids = pa.array(zones)
    return Frame(
        pa.table(
            {"origin": ids.take(origins), "destination": ids.take(destinations), "alpha": alphas[origins, destinations]}
        )
    )


def numbering_warnings(matrices: Iterable[Any], zone_ids: object, zones: Iterable[str] = ()) -> list[AlphamaxWarning]:
    """Says so if a matrix's zones were taken as 1, 2 and so on, unless those are just the network's `zones`."""
    counts = sorted({len(matrix) for matrix in matrices if is_matrix(matrix) and zone_ids is None})
    known = set(zones)
    message = "The matrix has no `zone_ids`, so its zones are taken as 1 to {}, in order."
    return [
        AlphamaxWarning("zone_ids_assumed", message.format(count))
        for count in counts
        if known != {str(zone) for zone in range(1, count + 1)}
    ]
