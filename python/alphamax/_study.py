"""The jobs that start from trips or from a study."""

from __future__ import annotations

import glob
import os
import pathlib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

from . import _native
from ._errors import warn
from ._keys import Job, Settings, flattened, given, keys_of
from ._matrices import numbering_warnings
from ._results import Calibration, Observed, Run
from ._tables import Matrix, Path, Table, is_table

# Giving the first of each deletes the others from a study file, since they say the same thing another way.
_REPLACES = {
    "trips.files": ["trips.store"],
    "zones.file": ["zones.grid", "zones.size", "zones.latitude", "zones.layer"],
    "network.path": ["network.layer"],
    "demand.file": ["demand.total", "demand.expansion", "demand.matrix", "demand.lookup"],
    "demand.total": [f"demand.{key}" for key in ["file", "expansion", "scale", "matrix", "lookup", "columns"]],
}


def calibrate(
    trips: Table | Sequence[Path],
    zones: Table | None = None,
    *,
    zone_id: str | None = None,
    timezone: str | None = None,
    distance_unit: str | None = None,
    columns: Mapping[str, str | int] | None = None,
    method: Literal["robust", "paper"] | None = None,
    percentiles: Iterable[float] | None = None,
    states: int | Literal["auto"] | None = None,
    settings: Settings | None = None,
    travel_times: bool = False,
    out: Path | None = None,
) -> Calibration:
    """Finds each pair's level-of-service thresholds, and the traffic states. It needs no network.

    >>> alphamax.calibrate(trips, timezone="America/New_York", distance_unit="mile").thresholds

    Args:
        trips: A table of trips or of GPS pings; a path, a pattern or a list of them; or a study file.
        zones: Polygons, as a GeoDataFrame or a path. Trips that have zone ids need none.
        zone_id: The column of `zones` that holds their ids. By default it is `id`, or else a named index.
        timezone: The city's IANA time zone. Times that have a zone of their own need it.
        distance_unit: "km", "mile", "m" or "ft", unless the column's name says.
        columns: Your names for columns that are not recognised, as in `{"start": "Abfahrt"}`.
        method: "robust", the default, or "paper".
        percentiles: Where the classes end. By default 50, 80 and 95.
        states: How many traffic states to find. By default 3.
        settings: Any other keys of a study file, as in `{"periods.minutes": 30}`.
        travel_times: Also gives each kept trip, as the table `travel_times`.
        out: A folder to write the command's files into. By default nothing is written.
    """
    is_study = isinstance(trips, str | os.PathLike) and os.fspath(trips).lower().endswith(".toml")
    study: Any = trips if is_study else None
    arguments = {
        "trips.files": None if is_study else trips,
        "zones.file": zones,
        "zones.id": zone_id,
        "trips.timezone": timezone,
        "trips.distance_unit": distance_unit,
        "trips.columns": columns,
        "calibration.method": method,
        "calibration.percentiles": percentiles,
        "calibration.states": states,
    }
    keys = keys_of(_changes(arguments, settings, is_study))
    return Calibration(_native.calibrate(study, keys, travel_times, Job(out)))


def run(
    study: Path | Settings | None = None,
    out: Path | None = None,
    *,
    trips: Table | Sequence[Path] | None = None,
    zones: Table | None = None,
    network: Table | None = None,
    nodes: Table | None = None,
    demand: Matrix | None = None,
    counts: Table | None = None,
    total: float | None = None,
    zone_id: str | None = None,
    zone_ids: Sequence[object] | None = None,
    timezone: str | None = None,
    distance_unit: str | None = None,
    columns: Mapping[str, str | int] | None = None,
    settings: Settings | None = None,
    time_limit: float | None = None,
    routes: bool = False,
) -> Run:
    """Runs a whole study, from trips to the capacity of each level-of-service class and each traffic state.

    >>> alphamax.run("study.toml", "results").capacity
    >>> alphamax.run(trips=trips, zones=zones, network="city.osm.pbf", total=150_000, timezone="Europe/Paris")

    The arguments take the place of the study's own keys. `trips`, `zones`, `zone_id`, `timezone`, `distance_unit` and
    `columns` are as in `calibrate`, and `network`, `nodes`, `demand` and `zone_ids` as in `Model`.

    Args:
        study: A study file, or a dict of the same keys. The other arguments may do without one.
        out: A folder for the command's files and `report.html`. By default nothing is written.
        counts: Traffic counts, which set the level of demand.
        total: Today's demand in vehicles an hour, to be spread as the trips are.
        settings: Any other keys of a study file, as in `{"fit": {}}`. `None` deletes a key.
        time_limit: The seconds after which to stop, and keep the cases that are finished.
        routes: As in `observe`.
    """
    if is_table(study):
        raise TypeError("`study` cannot be a data frame. Give it by name, as in run(trips=...).")
    arguments = {
        "trips.files": trips,
        "zones.file": zones,
        "zones.id": zone_id,
        "network.path": network,
        "network.nodes": nodes,
        "demand.file": demand,
        "demand.total": total,
        "counts.file": counts,
        "trips.timezone": timezone,
        "trips.distance_unit": distance_unit,
        "trips.columns": columns,
    }
    path, values = _study_with(study, arguments, settings)
    assumed = numbering_warnings(values.values(), zone_ids)
    keys = keys_of(values, zone_ids)
    try:
        results = _native.run(path, keys, routes, Job(out, time_limit=time_limit))
    except ValueError:
        warn(assumed)
        raise
    return Run(results, assumed)


def observe(
    study: Path | Settings | None = None,
    out: Path | None = None,
    *,
    trips: Table | Sequence[Path] | None = None,
    network: Table | None = None,
    nodes: Table | None = None,
    zones: Table | None = None,
    counts: Table | None = None,
    speeds: Table | None = None,
    zone_id: str | None = None,
    timezone: str | None = None,
    columns: Mapping[str, str | int] | None = None,
    settings: Settings | None = None,
    routes: bool = False,
) -> Observed:
    """Matches GPS tracks to the network, and gives each street's speeds. With counts it gives flows and delay too.

    >>> alphamax.observe(trips=pings, network="city.osm.pbf", timezone="Europe/Paris").corridors

    It needs no zones, and solves nothing. The other arguments are as in `run`.

    Args:
        trips: Pings, or trips with polylines.
        speeds: A table of speeds by link and time, in place of tracks.
        routes: Whether to give each vehicle's matched routes too. Those are personal data.
    """
    if is_table(study):
        raise TypeError("`study` cannot be a data frame. Give it by name, as in observe(trips=...).")
    arguments = {
        "trips.files": trips,
        "zones.file": zones,
        "zones.id": zone_id,
        "network.path": network,
        "network.nodes": nodes,
        "counts.file": counts,
        "speeds.file": speeds,
        "trips.timezone": timezone,
        "trips.columns": columns,
    }
    path, values = _study_with(study, arguments, settings)
    return Observed(_native.observe(path, keys_of(values), routes, Job(out)))


def write_demo(folder: Path) -> pathlib.Path:
    """Writes an invented city's files into `folder`, as `alphamax demo` does, and gives the path of its study file."""
    return _native.write_demo(folder)


def _study_with(
    study: Path | Settings | None, arguments: dict[str, Any], settings: Settings | None
) -> tuple[Path | None, dict[str, Any]]:
    """The study's file, if it is one, and the keys that are set in memory. Arguments and settings replace its own."""
    own, path = (flattened(study), None) if isinstance(study, Mapping) else ({}, study)
    changes = _changes(arguments, settings, path is not None)
    return path, {key: value for key, value in own.items() if key not in changes} | changes


def _changes(arguments: Settings, settings: Settings | None, has_study_file: bool) -> dict[str, Any]:
    """A study file's paths start from its own folder, but those of arguments from the current one."""
    changes = given(arguments)
    if has_study_file:
        paths = {"zones.file", "network.path", "network.nodes", "demand.file", "counts.file", "speeds.file"}
        for key in changes.keys() & paths:
            if isinstance(changes[key], str | os.PathLike):
                changes[key] = os.path.abspath(changes[key])
        patterns = changes.get("trips.files")
        patterns = [patterns] if isinstance(patterns, str | os.PathLike) else patterns
        if isinstance(patterns, list | tuple):
            changes["trips.files"] = [os.path.join(glob.escape(os.getcwd()), pattern) for pattern in patterns]
    replaced = {other: None for key in changes for other in _REPLACES.get(key, [])}
    return replaced | changes | flattened(settings)
