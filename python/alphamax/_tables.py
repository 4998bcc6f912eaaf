"""The user's tables, as objects with Arrow's stream interface.

pandas, numpy and pyarrow are imported only when they are needed, so that the command starts without them.
"""

from __future__ import annotations

import contextlib
import numbers
import sys
from dataclasses import dataclass, field
from os import PathLike
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias, cast

from ._errors import InvalidDataError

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


def frame_of(table: Any, key: str, *, has_crs: bool = False) -> Frame:
    """`key` is the study key that the table is the value of. `has_crs` says that the study sets `trips.crs`."""
    if is_instance(table, "polars", "DataFrame"):
        return Frame(_from_polars(table))
    if not is_instance(table, "pandas", "DataFrame"):
        return Frame(_from_arrow(table))
    crs = None
    if key == "trips.files":
        table = _with_trip_shapes(table, has_crs)
    elif key == "alphas.file" and is_square(table, key):
        table = _as_pairs(table)
    elif is_instance(table, "geopandas", "GeoDataFrame") and hasattr(table, "geometry"):
        crs = table.crs
        table = table.drop(columns=table.geometry.name).assign(geometry=table.geometry.array)
    names = [] if crs is None else [":".join(crs.to_authority(min_confidence=100) or []), crs.to_wkt("WKT1_GDAL")]
    return Frame(_from_pandas(table, key), [name for name in names if name])


def _with_trip_shapes(trips: pd.DataFrame, has_crs: bool) -> pd.DataFrame:
    """Trips have the study's coordinate system, which is degrees unless it is set. Tracks are read from text."""
    import pandas as pd

    plain = pd.DataFrame(trips).copy(deep=False)
    for name in [name for name, dtype in trips.dtypes.items() if dtype.name == "geometry"]:
        shapes = sys.modules["geopandas"].GeoSeries(trips[name])
        shapes = shapes.to_crs(4326) if shapes.crs and not has_crs else shapes
        is_track = (shapes.geom_type == "LineString").any()
        plain[name] = shapes.to_wkt(rounding_precision=-1).array if is_track else shapes.array
        if is_track and name == "geometry" and all(str(other).lower() != "polyline" for other in trips):
            plain["polyline"] = plain[name]
    return plain


def _as_pairs(square: pd.DataFrame) -> pd.DataFrame:
    """A square table of alphas, with a row for each pair that has one. A trip within a zone needs none."""
    import numpy as np
    import pandas as pd

    rows, columns = str(square.index.name or "origin"), str(square.columns.name or "destination")
    if rows == columns:
        raise InvalidDataError(
            f"the alphas in memory: both axes are taken as `{rows}`. Name them origin and destination."
        )
    row_zones, column_zones = (axis.astype(str).to_numpy() for axis in square.axes)
    cells = np.nonzero(square.notna().to_numpy() & (row_zones[:, None] != column_zones))
    return pd.DataFrame({rows: row_zones[cells[0]], columns: column_zones[cells[1]], "alpha": square.to_numpy()[cells]})


def _from_pandas(table: pd.DataFrame, key: str) -> pa.Table:
    """A named index becomes columns. So do the rows' labels in a square table of demand, which are zones."""
    import pandas as pd
    import pyarrow as pa

    if table.columns.nlevels > 1:
        raise InvalidDataError(f"`{key}`: the columns have {table.columns.nlevels} levels of names. Keep one.")
    index = table.index
    columns: list[tuple[str, Any]] = [(str(name), cells) for name, cells in table.items()]
    if key.startswith("demand.") and is_square(table, key):
        columns.insert(0, (f"{index.name or ''}\\{table.columns.name or ''}", index.to_series()))
    else:
        named = [name for name in index.names if name is not None and name not in table.columns]
        levels = [(str(name), pd.Series(index.get_level_values(index.names.index(name)))) for name in named]
        # Columns that are known by their numbers keep them.
        columns += levels
        if key == "zones.file" and len(levels) == 1 and "id" not in table.columns and named != ["id"]:
            columns.append(("id", levels[0][1]))
    return pa.table([_column(cells) for _, cells in columns], names=[name for name, _ in columns])


def is_square(table: pd.DataFrame, key: str) -> bool:
    """Whether the labels of its rows and of its columns are zones. Those of a table of pairs are not."""
    is_numbered = all(isinstance(name, numbers.Real) or str(name).isdigit() for name in table.columns)
    are_positions = [
        is_instance(axis, "pandas", "RangeIndex") and axis.name is None and 0 in axis for axis in table.axes
    ]
    if is_numbered and any(are_positions) and not table.index.equals(table.columns):
        raise InvalidDataError(
            f"`{key}`: the rows or the columns have only pandas' own labels, from 0. Name the columns origin, "
            "destination and flow, or label both axes of a square table with its zones."
        )
    # Whole numbers beside a column with a name are only the rows' positions.
    is_named = table.index.dtype.kind not in "iu" and any(name in table.index for name in table.columns)
    return table.index.nlevels == 1 and (is_numbered or is_named)


def _column(cells: pd.Series[Any]) -> pa.Array:
    import numpy as np
    import pandas as pd
    import pyarrow as pa

    if cells.dtype.name == "geometry":
        return pa.array(sys.modules["shapely"].to_wkb(cells.to_numpy(), output_dimension=2), pa.binary())
    # Some versions of pyarrow drop the time zone of categories.
    if isinstance(cells.dtype, pd.CategoricalDtype) and cells.dtype.categories.dtype.kind == "M":
        cells = cells.astype(cells.dtype.categories.dtype)
    if isinstance(cells.dtype, pd.PeriodDtype):
        cells = cells.dt.start_time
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
    if isinstance(cell, list | tuple) or is_instance(cell, "numpy", "ndarray"):
        return f"[{', '.join(repr(item) if type(item) is str else _text(item) for item in cell)}]"
    return str(cell)


def _from_arrow(source: ArrowStream) -> pa.Table:
    """DuckDB gives a difference of two times as an interval, which becomes a duration. No trip takes a month."""
    import numpy as np
    import pyarrow as pa

    table = pa.RecordBatchReader.from_stream(source).read_all()
    for index in [index for index, kind in enumerate(table.schema.types) if kind == pa.month_day_nano_interval()]:
        intervals = table.column(index).combine_chunks()
        parts = np.frombuffer(intervals.buffers()[1], [("months", "i4"), ("days", "i4"), ("nanoseconds", "i8")])
        parts = parts[intervals.offset :][: len(intervals)]
        millis = (30 * parts["months"].astype("i8") + parts["days"]) * 86_400_000 + parts["nanoseconds"] // 1_000_000
        durations = pa.array(millis, pa.duration("ms"), mask=np.asarray(intervals.is_null()))
        table = table.set_column(index, table.field(index).name, durations)
    return table


def _from_polars(table: Any) -> ArrowStream:
    """The frame's own stream would first copy each column into one piece. pyarrow lacks a few of its types."""
    import pyarrow as pa

    with contextlib.suppress(pa.ArrowException):
        table = table.to_arrow(compat_level=sys.modules["polars"].CompatLevel.newest())
    return cast(ArrowStream, table)
