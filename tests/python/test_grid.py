"""The solver's jobs on the paper's grid, against the command and the paper's figures."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from conftest import GRID, GRID_FLAGS, assert_same, assert_same_tables, command

import alphamax

JOBS = [
    ("solve", {"alpha": 1.5, "paths": True}, "--alpha 1.5 --paths"),
    ("solve", {"alpha": 2, "tie_range": True, "zone_factor": 1.5}, "--alpha 2 --tie-range --zone-factor 1.5"),
    ("solve", {"alpha": 1.5, "tolls": {3: 0.8, "5": 0.8}, "gap": 1e-9}, "--alpha 1.5 --toll 3,5=0.8 --gap 1e-9"),
    ("solve", {"alpha": 1.1, "relative_to": "today", "entropy": 50}, "--alpha 1.1 --relative-to today --entropy 50"),
    ("solve", {"alpha": 1.5, "method": "paper", "theta": 2}, "--alpha 1.5 --method paper --theta 2"),
    (
        "solve",
        {"alpha": 3, "demand_scale": 2, "potential_factor": 3},
        "--alpha 3 --demand-scale 2 --potential-factor 3",
    ),
    ("sweep", {"alphas": np.array([1.1, 1.5, 2]), "target": 1500}, "--alphas 1.1,1.5,2 --target 1500"),
    ("sweep", {"target": 1500}, "--target 1500"),
    ("assign", {"paths": True}, "--paths"),
    ("capacity", {"measure": "reserve"}, "reserve"),
    ("capacity", {"measure": "ultimate", "impedance": 0.5}, "ultimate --impedance 0.5"),
    ("capacity", {"measure": "practical"}, "practical"),
    ("capacity", {"measure": "physical"}, "physical"),
]


@pytest.mark.parametrize(("name", "arguments", "flags"), JOBS)
def test_each_job_gives_what_its_command_does(name, arguments, flags, tmp_path):
    printed = command(name, *flags.split(), *GRID_FLAGS, "--out", tmp_path / "command").stdout
    result = getattr(alphamax, name)(*GRID, **arguments, out=tmp_path / "package")
    assert_same(result, tmp_path / "command")
    assert printed.startswith(str(result))
    for path in (tmp_path / "command").iterdir():
        assert path.read_bytes() == (tmp_path / "package" / path.name).read_bytes()


def test_the_papers_figures(grid):
    assert round(alphamax.solve(*GRID, alpha=1.5).capacity) == 1672
    assert grid.sweep([1.5, 2]).sweep["capacity"].round().tolist() == [1672, 2010]
    assert grid.capacity("reserve").capacity == pytest.approx(751.85, abs=0.01)


@pytest.mark.parametrize("convert", [lambda table: table, pl.from_pandas, pa.table, lambda t: pa.table(t).to_reader()])
def test_tables_in_memory_give_what_files_do(convert, links, pairs):
    assert_same_tables(alphamax.solve(convert(links), convert(pairs), 1.5), alphamax.solve(*GRID, 1.5))


def matrix_of(pairs):
    matrix = np.zeros((9, 9))
    matrix[pairs["origin"] - 1, pairs["destination"] - 1] = pairs["flow"]
    return matrix


def square_of(pairs):
    return pairs.pivot(index="origin", columns="destination", values="flow")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "form",
    [
        matrix_of,
        lambda pairs: np.asfortranarray(matrix_of(pairs), dtype=np.float32),
        lambda pairs: np.ma.masked_equal(matrix_of(pairs).astype(np.uint8), 0),
        lambda pairs: pd.DataFrame(matrix_of(pairs), index=range(1, 10), columns=range(1, 10)),
        square_of,
        lambda pairs: square_of(pairs).T,
        lambda pairs: square_of(pairs).rename_axis(columns=None).T,
        lambda pairs: square_of(pairs).T.rename_axis(index="DOLocationID", columns="PULocationID"),
        lambda pairs: square_of(pairs).reset_index(),
        lambda pairs: square_of(pairs).reindex(index=range(1, 10), columns=range(1, 10)).reset_index(),
        lambda pairs: pairs.pivot_table("flow", "origin", "destination", "sum", margins=True),
        lambda pairs: pairs.groupby(["origin", "destination"])["flow"].sum(),
        lambda pairs: pl.from_pandas(pairs).pivot("origin", index="destination", values="flow"),
        lambda pairs: pairs.set_index(["origin", "destination"]),
        lambda pairs: pairs.astype({"origin": float, "destination": "category", "flow": "Float32"}),
        lambda pairs: pairs.astype({"origin": str, "flow": np.float16}).iloc[::-1],
        lambda pairs: pa.table(pd.concat([pairs, pairs])).slice(4, 9),
        lambda pairs: pl.from_pandas(pairs).with_columns(pl.col("flow").cast(pl.Float16), notes=pl.struct("flow")),
    ],
)
def test_every_form_of_demand_is_the_same_demand(form, pairs, grid):
    assert_same_tables(alphamax.solve(GRID[0], form(pairs), 1.5), grid.solve(1.5))


def test_a_matrix_takes_the_zones_that_it_is_given(links, pairs):
    order = [8, 7, 6, 5, 4, 3, 2, 1, 0]
    named = links.assign(**{end: "n" + links[end].astype(str) for end in ["from", "to"]})
    result = alphamax.solve(named, matrix_of(pairs)[order][:, order], 1.5, zone_ids=[f"n{i + 1}" for i in order])
    assert round(result.capacity) == 1672
    assert result.od.set_index(["origin", "destination"]).loc[("n2", "n8"), "current"] == 200


def test_numbering_a_matrix_is_told_unless_it_is_the_networks_own(links, pairs):
    more = pd.concat([links, links.head(1).assign(to=0)])
    with pytest.warns(alphamax.AlphamaxWarning, match="taken as 1 to 9"):
        assert alphamax.solve(more, matrix_of(pairs), 1.5).warnings[0].code == "zone_ids_assumed"


def test_alphas_and_limits_in_memory_give_what_their_files_do(pairs, tmp_path):
    alphas = pairs.assign(strict=np.linspace(1.1, 1.9, 9)).drop(columns="flow").head(8)
    caps = pd.DataFrame({"zone": [1, 8], "production_cap": [400, None], "attraction_cap": [None, 700]})
    potential = pairs.head(2).assign(flow=[0, 500])
    flags = []
    for flag, table in [("alpha", alphas), ("zone-caps", caps), ("potential", potential)]:
        table.to_csv(tmp_path / flag, index=False)
        flags += [f"--{flag}-file", tmp_path / flag]
    command("solve", *GRID_FLAGS, *flags, "--alpha-column", "strict", "--alpha", 2, "--out", tmp_path / "out")

    model = alphamax.Model(*GRID, zone_caps=caps, potential=potential)
    matrix = np.full((9, 9), np.nan)
    matrix[alphas["origin"] - 1, alphas["destination"] - 1] = alphas["strict"]
    square = alphas.astype({"origin": str}).pivot(index="origin", columns="destination", values="strict")
    unnamed = [(form, None) for form in [matrix, square, square.T, pd.DataFrame(matrix, range(1, 10), range(1, 10))]]
    for alpha, column in [(alphas, "strict"), (tmp_path / "alpha", "strict"), *unnamed]:
        assert_same(model.solve(alpha, alpha_column=column, default_alpha=2, warm_start=False), tmp_path / "out")


def test_a_kept_model_reaches_the_same_optimum_from_any_last_answer(grid):
    for alpha in [1.5, 1, 30, 1.02, 3, 1.2, 1e6, 1.5, *np.random.default_rng(1).uniform(1, 3, 20)]:
        warm, cold = grid.solve(alpha), alphamax.solve(*GRID, alpha)
        assert warm.status == "converged"
        assert warm.objective == pytest.approx(cold.objective, rel=2e-6, abs=1e-9), alpha


def test_a_kept_model_starts_from_its_last_answer(shared):
    model = alphamax.Model(*(shared / f"tntp/Anaheim/Anaheim_{part}.tntp" for part in ["net", "trips"]))
    cold = model.solve(1.5)
    assert model.solve(1.5).iterations < cold.iterations / 2
    assert_same_tables(model.solve(1.5, warm_start=False), cold)


def test_results_come_as_polars_and_arrow_too(grid):
    result = grid.solve(1.5)
    assert result.to_polars()["od"]["flow"].sum() == pytest.approx(result.capacity)
    assert result.to_arrow()["links"].column("link").to_pylist() == [str(link) for link in range(1, 15)]
