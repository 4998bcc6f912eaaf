"""Holds the tests of change against Manhattan's taxis and a simulated closure. It fails if a target is missed.

change.py ALPHAMAX [thin] [times] [capacities] [power] [monthly] [uptown] [--city FOLDER] [--scratch FOLDER]

`--city` closes streets of another city from simulated_city.py. `--scratch` keeps the simulations.
"""

import json
import shutil
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from fit import QUICK, with_paths_in
from targets import SHARED, Bench, main, measure

NYC = SHARED / "data/nyc"
SPLITS = 200
CLASSES = ["alpha_50", "alpha_80", "alpha_max"]
STUDY = '[trips]\nfiles = ["trips.parquet"]\ndistance_unit = "km"\n'
COARSE_ZONES = 25
CLOSURES, FLEETS = 3, 4


def taxis(bench: Bench, pattern: str) -> pd.DataFrame:
    """The clean trips within Manhattan, from the files of that pattern."""
    example = (Path(__file__).parents[1] / "examples/manhattan.toml").read_text().split("[network]")[0]
    (bench.scratch / "taxis.toml").write_text(with_paths_in(NYC, example.replace("201[345]-*", pattern)))
    measure(
        bench.command, "calibrate", bench.scratch / "taxis.toml", "--out", bench.scratch / "taxis", "--travel-times"
    )
    trips = pd.read_parquet(bench.scratch / "taxis/travel_times").rename(
        columns={"seconds": "trip_seconds", "driven_km": "distance"}
    )
    trips["start"] = pd.to_datetime(trips.date) + pd.to_timedelta(trips.minute, unit="min")
    return trips[["origin", "destination", "start", "trip_seconds", "distance"]].sort_values(
        ["start", "origin", "trip_seconds"]
    )


def compared(bench: Bench, number: int, sides: list[pd.DataFrame], model: str = "") -> pd.DataFrame:
    """The second side's changes. With the tables of a `model`, both are run."""
    folder = bench.scratch / f"pair-{number}"
    folder.mkdir(exist_ok=True)
    (folder / "study.toml").write_text(STUDY + model)
    for name, trips in zip("ab", sides, strict=True):
        trips.to_parquet(folder / "trips.parquet", index=False)
        measure(
            bench.command, "run" if model else "calibrate", folder / "study.toml", "--out", folder / name, threads=1
        )
    measure(bench.command, "compare", folder / "a", folder / "b", "--out", folder / "change", threads=1)
    rows = pd.read_csv(folder / "change/trend.csv").query("run == 'b'")
    zones = pd.read_csv(folder / "change/zone_changes.csv").query("item == 'alpha_50'")
    marks = pd.DataFrame({"quantity": ["zones"], "item": "any marked", "outside": zones.marked.any()})
    shutil.rmtree(folder)
    return pd.concat([rows, marks]).set_index(["quantity", "item"])


def share_outside(count: int, trial: Callable[[int], pd.DataFrame]) -> pd.Series:
    with ThreadPoolExecutor(2) as pool:
        rows = pd.concat(pool.map(trial, range(count)))
    return rows.outside.astype(float).fillna(0).groupby(["quantity", "item"]).mean()


def halves(trips: pd.DataFrame, seed: int) -> list[pd.DataFrame]:
    days = trips.start.dt.normalize()
    is_first = days.isin(np.random.default_rng(seed).permutation(days.unique())[: days.nunique() // 2])
    return [trips[is_first], trips[~is_first]]


def split(bench: Bench, trips: pd.DataFrame, model: str, seed: int) -> pd.DataFrame:
    return compared(bench, seed, halves(trips, seed), model)


def scaled(trips: pd.DataFrame, factor: float) -> pd.DataFrame:
    return trips.assign(trip_seconds=factor * trips.trip_seconds)


def thin(bench: Bench) -> None:
    trips = taxis(bench, "2019-*")

    def trial(seed: int, factor: float) -> pd.DataFrame:
        first, second = (
            trips[trips.start.dt.month == month + seed % 11].sample(250, random_state=seed) for month in [1, 2]
        )
        return compared(bench, seed, [first, scaled(second, factor)])

    found, unchanged = (share_outside(110, partial(trial, factor=factor)) for factor in [0.85, 1])
    for item in CLASSES[:2]:
        bench.check(f"250 trips a month, 15% quicker: {item} is marked", found["threshold", item], least=0.8)
        print(f"| The same months as they were | {unchanged['threshold', item]:.3f} | | |")


def times(bench: Bench) -> None:
    trips = taxis(bench, "2014-*")
    outside = share_outside(SPLITS, partial(split, bench, trips, ""))
    for key in [
        ("free_flow", "free_flow"),
        *(("threshold", item) for item in CLASSES),
        *(("state", f"State {state}") for state in "123"),
    ]:
        bench.check(f"Halves of 2014: the interval of {key[1]} holds 0", 1 - outside[key], least=0.85, most=0.95)
    bench.check("Halves of 2014: any zone is marked", outside["zones", "any marked"], most=0.1)


def coarse_network(bench: Bench, trips: pd.DataFrame) -> str:
    """An invented one, which joins each zone to its nearest. Manhattan's own would take hours to solve 400 times.

    Its links slow steeply, so that time limits its capacities, and not caps.
    """
    links = trips[trips.origin != trips.destination].groupby(["origin", "destination"]).distance.agg(["median", "size"])
    links = links[links["size"] >= 20].sort_values("median").groupby("origin").head(4).reset_index()
    links = pd.concat([links, links.rename(columns={"origin": "destination", "destination": "origin"})])
    links = links.drop_duplicates(["origin", "destination"])
    folder = bench.scratch / "coarse"
    folder.mkdir(exist_ok=True)
    zones = links.origin.unique()
    pd.DataFrame({"node_id": zones, "zone_id": zones}).to_csv(folder / "node.csv", index=False)
    columns = {"from_node_id": links.origin, "to_node_id": links.destination, "length": links["median"]}
    table = (
        pd.DataFrame(columns)
        .assign(directed=True, free_speed=25, capacity=1200, lanes=2, vdf_alpha=3)
        .reset_index(drop=True)
    )
    table.to_csv(folder / "link.csv", index_label="link_id")
    (folder / "config.csv").write_text("long_length,speed\nkm,kph\n")
    return f"[network]\npath = {json.dumps(str(folder))}\n[demand]\ntotal = 50000\n[solver]\ngap = 1e-4\n{QUICK}"


def capacities(bench: Bench) -> None:
    trips = taxis(bench, "2019-*")
    busiest = trips.origin.value_counts().index[:COARSE_ZONES]
    trips = trips[trips.origin.isin(busiest) & trips.destination.isin(busiest)]
    model = coarse_network(bench, trips)
    for name, fit, quantities in [
        ("unfitted", "", ["capacity"]),
        ("fitted", "[fit]\n", ["capacity", "capacity_fixed", "same_pattern_fixed"]),
    ]:
        outside = share_outside(SPLITS, partial(split, bench, trips, model + fit))
        for key in [(quantity, f"LOS {case}") for quantity in quantities for case in "ABC"]:
            bench.check(
                f"Halves of 2019, {name}: the interval of {' of '.join(key)} holds 0",
                1 - outside[key],
                least=0.85,
                most=0.95,
            )


def power(bench: Bench) -> None:
    trips = taxis(bench, "2014-*")

    def trial(seed: int) -> pd.DataFrame:
        first, second = (half.sample(30_000, random_state=seed) for half in halves(trips, seed))
        return compared(bench, seed, [first, scaled(second, 1.05)])

    bench.check(
        "60,000 trips, half of them 5% slower: found", share_outside(100, trial)["threshold", "alpha_50"], least=0.9
    )


def monthly(bench: Bench) -> None:
    """Three years are in the store, and the last month is new."""
    folder, files = bench.scratch / "monthly", sorted((NYC / "trips").glob("yellow_201[345]-*.parquet"))
    shutil.rmtree(folder, ignore_errors=True)
    (folder / "trips").mkdir(parents=True)
    study = with_paths_in(NYC, (Path(__file__).parents[1] / "examples/manhattan.toml").read_text())
    for name, own in [("fitted", study), ("unfitted", study.split("[counts]")[0] + "[demand]\ntotal = 150000\n")]:
        (folder / "one.toml").write_text(own.replace("201[345]-*", "2015-12"))
        (folder / "all.toml").write_text(
            own.replace(f"{NYC}/trips", "trips").replace("[trips]", f'[trips]\nstore = "store-{name}"')
        )
        (folder / "trips" / files[-1].name).unlink(missing_ok=True)
        for file in files[:-1]:
            shutil.copyfile(file, folder / "trips" / file.name)
        # A file that has just been written is always hashed.
        time.sleep(3)
        first, _ = measure(bench.command, "monthly", folder / "all.toml", "--out", folder / name)
        shutil.copyfile(files[-1], folder / "trips" / files[-1].name)
        ours, _ = measure(bench.command, "monthly", folder / "all.toml", "--out", folder / name)
        peer, _ = bench.run(folder / "one.toml", folder / "one")
        bench.check(
            f"Manhattan, {name}: one more month, {ours:.0f} s, over a run of it, {peer:.0f} s", ours / peer, most=3
        )
        print(f"| The first 35 months, {first:.0f} s, over that run | {first / peer:.3f} | | |")


def closure(bench: Bench, source: Path) -> None:
    from closure_city import DAYS, FIRST_CLOSED_DAY, ClosureCity

    city, out = ClosureCity(source, bench.scratch / f"closure-{source.name}", CLOSURES), bench.scratch / "before-after"

    def ranked(days: list[Path], seed: int) -> pd.DataFrame:
        measure(bench.command, "before-after", city.study(days, seed), "--date", FIRST_CLOSED_DAY, "--out", out)
        return pd.read_csv(out / "places.csv", dtype={"links": str}).dropna(subset="rank").sort_values("rank")

    before = city.days("base", 0)
    for name, closed in city.closures.items():
        after = city.days(name, DAYS)
        moved, found, right = city.moved(before, after), 0, []
        for seed in range(FLEETS):
            rows = ranked(before + after, seed)
            links = [[int(link) for link in ids.split()] for ids in rows.links.fillna("")]
            # A diversion is a corridor that has a link whose true flow changed by a quarter, the way that was found.
            sign = np.sign(rows.change.to_numpy())
            is_true = [
                bool(set(own) & set(closed)) or (way * moved.reindex(own)).max() > 0.25
                for own, way in zip(links, sign, strict=True)
            ]
            found += any(is_true[:1])
            traffic = (rows.measure == "traffic").to_numpy()
            right += [
                way * moved.reindex(own).mean() > 0
                for own, way, is_traffic in zip(links, sign, traffic, strict=True)
                if is_traffic
            ]
        bench.check(f"{source.name}, {name}: it or its diversion is ranked first", found / FLEETS, least=1)
        print(
            f"| Its {len(right) / FLEETS:.0f} marked changes of traffic: the true flow moved the same way | {np.mean(right):.3f} | | |"
        )
    days, trials = before + city.days("base", DAYS), 40
    shuffled = (np.random.default_rng(seed).permutation(len(days)) for seed in range(trials))
    quiet = sum(ranked([days[day] for day in order], seed).empty for seed, order in enumerate(shuffled))
    bench.check(f"{source.name}, no closure, {trials} orders of the days: nothing is ranked", quiet / trials, least=0.9)


if __name__ == "__main__":
    main(__doc__, closure, {"thin": thin, "times": times, "capacities": capacities, "power": power, "monthly": monthly})
