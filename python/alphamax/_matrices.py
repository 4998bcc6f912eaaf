"""numpy matrices, as tables that name their zones."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from ._errors import AlphamaxWarning, InvalidDataError, InvalidSettingError
from ._tables import Frame, frame_of, is_instance

if TYPE_CHECKING:
    import numpy.typing as npt


def is_matrix(value: Any) -> bool:
    return is_instance(value, "numpy", "ndarray") and value.ndim == 2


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
    """A matrix of alphas, with a row for each origin."""
    import pandas as pd

    alphas, zones = _numbers(matrix, zone_ids, "the alphas")
    return frame_of(pd.DataFrame(alphas, zones, zones), "alphas.file")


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
