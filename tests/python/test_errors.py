"""Errors as exceptions, and warnings as warnings."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from conftest import GRID, command

import alphamax
from alphamax import InvalidDataError, InvalidSettingError


@pytest.mark.parametrize(
    ("network", "demand", "alpha", "kinds"),
    [
        ("nowhere.tntp", GRID[1], 1.5, [alphamax.NotFoundError, FileNotFoundError]),
        (GRID[0], GRID[0], 1.5, [InvalidDataError, ValueError]),
        (*GRID, 0.9, [InvalidSettingError, ValueError]),
        (*GRID, np.nan, [InvalidSettingError]),
    ],
)
def test_an_exception_has_the_commands_message(network, demand, alpha, kinds, tmp_path):
    done = command("solve", "--network", network, "--demand", demand, "--alpha", alpha, "--out", tmp_path, code=2)
    with pytest.raises(alphamax.AlphamaxError) as raised:
        alphamax.solve(network, demand, alpha)
    assert f"error: {raised.value}\n" == done.stderr
    assert all(isinstance(pickle.loads(pickle.dumps(raised.value)), kind) for kind in kinds)


def test_faults_in_a_study_file_and_in_the_way_of_results(grid, tmp_path):
    (tmp_path / "study.toml").write_text("[trips]\nfiles = 'od.csv'\ntime_zone = 'UTC'")
    with pytest.raises(InvalidSettingError) as raised:
        alphamax.run(tmp_path / "study.toml")
    assert f"error: {raised.value}\n" == command("run", tmp_path / "study.toml", "--out", tmp_path, code=2).stderr
    (tmp_path / "od.csv").write_text("mine")
    with pytest.raises(alphamax.ConflictError, match="in the way"):
        grid.solve(1.5, out=tmp_path)
    assert (tmp_path / "od.csv").read_text() == "mine"


def test_no_damage_to_a_parquet_file_ends_the_interpreter_or_prints(trips, tmp_path, capfd):
    path = tmp_path / "trips.parquet"
    trips.head(40).assign(origin="a").to_parquet(path, compression=None, store_schema=False, write_statistics=False)
    whole, refused = path.read_bytes(), 0
    largest_count = b"\xfe\xff\xff\xff\x0f"
    for start in range(len(whole)):
        path.write_bytes(whole[:start] + largest_count + whole[start + len(largest_count) :])
        try:
            assert alphamax.calibrate(path).trips["read"] == 40
        except alphamax.AlphamaxError:
            refused += 1
    assert refused > len(whole) / 4
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda pairs: pairs.assign(flow=pairs["flow"].replace(100, -1)), "the demand in memory, row 3: the flow"),
        (lambda pairs: pairs.assign(origin=pairs["origin"].replace(2, 77)), "the demand in memory, row 4: zone 77"),
        (lambda pairs: pairs.assign(origin=pairs["origin"].replace(4, np.nan)), "row 7: `origin` has no value"),
        (lambda pairs: pd.concat([pairs, pairs]), "row 10: the flow from zone 1 to zone 6 is given twice"),
        (lambda pairs: pairs.rename(columns={"flow": "x"}), "has no column `flow`; its columns are origin, dest"),
        (lambda pairs: pairs.rename(columns={"flow": "origin"}), "the demand in memory: cannot be read as a table"),
        (lambda pairs: pairs.head(0), "the demand has no flow above 0"),
        (lambda pairs: pd.DataFrame(), "the demand in memory: has no column"),
        (lambda pairs: pd.DataFrame(pairs.to_numpy()), "only pandas' own labels"),
        (lambda pairs: pd.DataFrame(np.ones((9, 9)), index=range(1, 10)), "only pandas' own labels"),
        (lambda pairs: pairs.pivot(index="origin", columns="destination"), "2 levels of names"),
        (lambda pairs: pairs.to_numpy(), "is 9 by 3"),
        (lambda pairs: np.full((9, 9), np.inf), "row 1: .*inf"),
    ],
)
def test_a_fault_in_a_table_names_its_row(change, message, pairs):
    with pytest.raises(InvalidDataError, match=message):
        alphamax.solve(GRID[0], change(pairs), 1.5)


def test_periods_in_arrow_or_parquet_are_not_taken_for_unix_times(trips, tmp_path):
    trips = trips.assign(start=trips["start"].dt.to_period("s"))
    trips.to_parquet(tmp_path / "trips.parquet")
    for source in [pa.table(trips), trips.astype({"start": "category"}), tmp_path / "trips.parquet"]:
        with pytest.raises(InvalidDataError, match="`start` has .*periods"):
            alphamax.calibrate(source)


def test_gmns_columns_in_memory_must_say_what_a_capacity_is_for(links, pairs):
    gmns = links.rename(columns={"from": "from_node_id", "to": "to_node_id"})
    gmns = gmns.assign(link_id=range(1, 15), lanes=2, capacity=gmns["capacity"] / 2)
    with pytest.raises(InvalidSettingError, match="capacity_per_lane"):
        alphamax.Model(gmns, pairs)
    assert round(alphamax.solve(gmns, pairs, 1.5, settings={"network.capacity_per_lane": True}).capacity) == 1672


@pytest.mark.parametrize(
    ("call", "kind", "message"),
    [
        (
            lambda trips: alphamax.calibrate(trips, settings={"trips.time_zone": "UTC"}),
            InvalidSettingError,
            "`timezone`",
        ),
        (lambda trips: alphamax.calibrate(trips, states=0), InvalidSettingError, "`calibration.states`"),
        (
            lambda trips: alphamax.calibrate(trips, settings={"title": trips}),
            InvalidSettingError,
            "takes no data frame",
        ),
        (lambda trips: alphamax.calibrate(trips, trips), InvalidDataError, "the zones in memory: has no column `geom"),
        (lambda trips: alphamax.calibrate(trips.head(0)), InvalidDataError, "the trips in memory"),
        (
            lambda trips: alphamax.calibrate(pl.from_pandas(trips.assign(origin=[[7]] * 400))),
            InvalidDataError,
            "`origin` has lists",
        ),
        (
            lambda trips: alphamax.calibrate(trips.set_index("start").tz_localize("Asia/Tokyo")),
            ValueError,
            "Asia/Tokyo",
        ),
        (lambda trips: alphamax.calibrate(pl.from_pandas(trips).lazy()), TypeError, "collect"),
        (lambda trips: alphamax.calibrate(trips.to_numpy()), TypeError, "cannot be a ndarray"),
        (lambda trips: alphamax.calibrate(trips["start"]), TypeError, "cannot be a Series"),
        (alphamax.run, TypeError, "trips="),
        (lambda _: alphamax.solve(GRID[0], [[0, 1], [1, 0]], 1.5), TypeError, "Give a path or a data frame"),
        (lambda _: alphamax.solve(GRID[0], np.ones((9, 9)), 1.5, zone_ids=[1] * 9), InvalidSettingError, "zone_ids"),
        (lambda _: alphamax.Model(GRID[0], pd.DataFrame(np.ones((2, 2))), zone_ids=[1, 2]), ValueError, "labels"),
        (lambda trips: alphamax.calibrate([trips, trips]), TypeError, "concat"),
        (lambda _: alphamax.solve(*GRID, [1.5, 2]), TypeError, "sweep"),
        (lambda _: alphamax.solve(*GRID, 1.5, gapp=1e-3), TypeError, "gapp"),
        (lambda _: alphamax.solve(*GRID, 1.5, relative_to="now"), InvalidSettingError, "today"),
        (lambda _: alphamax.solve(*GRID, 1.5, report=True), InvalidSettingError, "`out`"),
        (lambda _: alphamax.solve(*GRID, 1.5, time_limit=-1), InvalidSettingError, "the time limit is -1"),
        (lambda _: alphamax.solve(*GRID, 1.5, settings={"solver.gap": 0.1}), InvalidSettingError, "`solver`"),
        (lambda _: alphamax.sweep(*GRID), InvalidSettingError, "`target`"),
        (lambda _: alphamax.capacity(*GRID, "spare"), InvalidSettingError, "reserve, ultimate"),
        (lambda _: alphamax.run(), InvalidSettingError, r"no \[trips\]"),
    ],
)
def test_a_wrong_argument_says_what_to_do(call, kind, message, trips):
    with pytest.raises(kind, match=message):
        call(trips)


def test_a_warning_has_the_summarys_code_and_message_and_the_callers_line():
    with pytest.warns(alphamax.AlphamaxWarning) as issued:
        result = alphamax.solve(*GRID, 5, demand_scale=0.1)
    [warning] = issued
    assert (warning.message.code, warning.filename) == ("demand_limited", __file__)
    assert result.summary["warnings"] == [{"code": "demand_limited", "message": str(warning.message)}]


def test_a_solve_that_does_not_converge_warns(grid):
    with pytest.warns(alphamax.AlphamaxWarning, match="not proven"):
        assert grid.solve(1.5, max_iterations=1).status == "not_converged"
