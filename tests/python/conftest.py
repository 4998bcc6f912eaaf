"""The inputs of the tests, and the command that their results are held against."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import alphamax

ROOT = Path(__file__).resolve().parents[2]
# The script that the wheel installed, beside the interpreter.
COMMAND = Path(sys.executable).with_name("alphamax")
GRID = [ROOT / "data/grid/grid_net.tntp", ROOT / "data/grid/grid_trips.tntp"]
GRID_FLAGS = ["--network", GRID[0], "--demand", GRID[1]]


def command(*arguments, code=0):
    done = subprocess.run([COMMAND, *map(str, arguments)], capture_output=True, text=True, check=False)
    assert done.returncode == code, done.stderr
    return done


def assert_same(result, folder, differ=()):
    """Every table in `folder` is one of `result`, cell for cell, and so is the summary but for `differ`."""
    files = {path.relative_to(folder).as_posix().removesuffix(".csv"): path for path in folder.rglob("*.csv")}
    files = {name: path for name, path in files.items() if not name.startswith(("inputs/", "network/"))}
    long = {f"observed/{path.stem}": pd.read_parquet(path) for path in folder.glob("observed/*.parquet")}
    assert sorted(files | long) == sorted(result.tables)
    for name, written in long.items():
        pd.testing.assert_frame_equal(result.tables[name], written, check_exact=True, obj=name)
    for name, path in files.items():
        table = result.tables[name]
        written = pd.read_csv(path, dtype=str, keep_default_na=False)
        assert (list(table.columns), len(table)) == (list(written.columns), len(written)), name
        for column in table:
            for value, text in zip(table[column], written[column]):
                if pd.isna(value):
                    assert text == "", (name, column)
                elif isinstance(value, float):
                    assert value == float(text), (name, column)
                else:
                    assert (str(value).lower() if isinstance(value, bool) else str(value)) == text, (name, column)
    summary = json.loads((folder / "summary.json").read_text())
    of_the_folder = {"format_version", "alphamax_version", "files", "nested_files"}
    for key in (summary.keys() | result.summary.keys()) - of_the_folder - set(differ):
        assert result.summary[key] == summary[key], key


def assert_same_tables(first, second):
    assert list(first.tables) == list(second.tables)
    for name, table in first.tables.items():
        pd.testing.assert_frame_equal(table, second.tables[name], check_exact=True, obj=name)


@pytest.fixture(scope="session")
def shared():
    """The public data that may lie beside the checkout."""
    folder = ROOT.parent / "shared/data"
    if not folder.is_dir():
        assert "ALPHAMAX_REQUIRE_SHARED" not in os.environ, f"{folder} is required"
        pytest.skip("../shared/data is absent")
    return folder


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The folder of `alphamax demo`: its inputs, its study file and its results."""
    folder = tmp_path_factory.mktemp("demo")
    command("demo", "--out", folder)
    return folder


@pytest.fixture
def links():
    """The grid's links."""
    rows = [line.split()[:7] for line in GRID[0].read_text().splitlines() if line[:1].isdigit()]
    table = pd.DataFrame(rows, columns=["from", "to", "capacity", "length", "minutes", "b", "power"])
    return table.drop(columns="length").apply(pd.to_numeric)


@pytest.fixture
def pairs():
    """The grid's demand, from the paper."""
    flows = [120, 150, 100, 130, 200, 90, 80, 180, 110]
    return pd.DataFrame({"origin": [1, 1, 1, 2, 2, 2, 4, 4, 4], "destination": [6, 8, 9] * 3, "flow": flows})


@pytest.fixture
def trips():
    """Invented trips of one pair, which take from 300 to 699 seconds."""
    starts = pd.date_range("2025-03-10", periods=400, freq="15min")
    return pd.DataFrame({"start": starts, "trip_seconds": range(300, 700), "origin": 7, "destination": 8})


@pytest.fixture
def grid():
    return alphamax.Model(*GRID)
