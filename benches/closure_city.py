"""A simulated city in which a street is closed from a given day. It extends ../shared/tools/simulated_city.py.

Each day is a simulation of its own, so days differ by chance as real ones do. It needs `eclipse-sumo`.
"""

import sys
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
from targets import SHARED

sys.path.append(str(SHARED / "tools"))
simulator = import_module("simulated_city")

DAYS = 10  # On each side. They are weekdays.
DATES = pd.bdate_range("2025-03-03", periods=2 * DAYS)
FIRST_CLOSED_DAY = DATES[DAYS].date()
LEVEL = 0.85
# The fleet makes this share of one hour's trips in a day, as it does in the city that is extended.
FLEET_SHARE = 0.15
HOURS = [10, 11, 12, 13, 14]
STUDY = """
trips = { files = ["pings.parquet"], timezone = "UTC" }
zones = { file = "zones.geojson", id = "id" }
network = { path = "network" }
"""


class ClosureCity:
    """The streets and the level of demand of a `source` that simulated_city.py made. Simulations are kept in `out`."""

    def __init__(self, source: Path, out: Path, closures: int) -> None:
        network = source / "inputs/network"
        points = pd.read_csv(network / "node.csv")[["x_coord", "y_coord"]]
        total = pd.read_csv(source / "truth/curve.csv", index_col="level").demand[1.0]
        schemes = pd.read_csv(source / "truth/schemes.csv", dtype=str).dropna(subset="closed").head(closures)
        self.closures = {
            str(row.scheme): [int(link) for link in str(row.closed).split()] for row in schemes.itertuples()
        }
        self.city = city = simulator.City(network, out, [*points.min(), *points.max()], total, 1)
        # No trip starts or ends on a street that is ever closed.
        closed, all_trips = [link for links in self.closures.values() for link in links], city.trips
        city.trips = lambda *day: all_trips(*day).query(
            "`from` not in @closed and to not in @closed", local_dict={"closed": closed}
        )
        city.write_planners_files()
        for name, links in self.closures.items():
            city.convert(name, links)

    def days(self, network: str, first: int) -> list[Path]:
        with ThreadPoolExecutor(2) as pool:
            return list(pool.map(lambda day: self.city.simulate(LEVEL, day, network), range(first, first + DAYS)))

    def pings(self, folder: Path, day: int, seed: int) -> pd.DataFrame:
        random = np.random.default_rng([seed, day])
        ids = (
            pd.read_parquet(folder / "trips.parquet")
            .query("arrival > 0")
            .id.sample(frac=FLEET_SHARE, random_state=random)
        )
        starts = pd.Series(DATES[day] + pd.to_timedelta(random.choice(HOURS, len(ids)), unit="h"), ids.astype(str))
        rows = pd.read_parquet(folder / "pings.parquet").dropna().set_axis(["seconds", "id", "x", "y"], axis=1)
        rows = rows[rows.id.isin(starts.index)]
        points = self.city.degrees(
            rows[["x", "y"]].to_numpy(float) + random.normal(0, simulator.GPS_METRES, (len(rows), 2))
        )
        time = rows.id.map(starts) + pd.to_timedelta(rows.seconds.astype(float), unit="s")
        return pd.DataFrame(
            {"vehicle": f"{day}-" + rows.id, "time": time, "lon": points[:, 0], "lat": points[:, 1], "occupied": 1}
        )

    def study(self, days: list[Path], seed: int) -> Path:
        """Its fleet is drawn afresh for each `seed`."""
        inputs: Path = self.city.out / "inputs"
        pings = pd.concat(self.pings(folder, day, seed) for day, folder in enumerate(days))
        pings.astype({"time": "datetime64[ms]"}).to_parquet(inputs / "pings.parquet", index=False)
        (inputs / "study.toml").write_text(STUDY)
        return inputs / "study.toml"

    def moved(self, before: list[Path], after: list[Path]) -> pd.Series:
        """By link: the true change in its flow, as a share of the mean of the two."""
        old, new = (simulator.link_truth(days).flow for days in [before, after])
        share: pd.Series = 2 * new.sub(old, fill_value=0) / new.add(old, fill_value=0)
        return share
