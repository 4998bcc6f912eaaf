"""Places trips' ends in zones with shapely's STRtree, as an analyst would.

shapely_peer.py make SAMPLE ROWS FILE    # the sample's trips with coordinates, repeated with jitter
shapely_peer.py run ZONES FILE [STORE]   # prints points a second; checks the store's pairs against its own
"""

import json
import sys
import time
from pathlib import Path

import duckdb
import numpy as np
import shapely

ENDS = ["pickup", "dropoff"]


def make(sample: str, rows: str, file: str) -> None:
    axes = [f"{end}_{axis}" for end in ENDS for axis in ["longitude", "latitude"]]
    jittered = [f"{axis} + hash(i, '{axis}') % 100003 / 1e8 {axis}" for axis in axes]
    sql = duckdb.connect()
    sql.execute(f"""create table sample as select row_number() over () - 1 k, * from '{sample}'
        where epoch(dropoff_datetime - pickup_datetime) between 60 and 7200
        and pickup_latitude > 40 and dropoff_latitude > 40""")
    count = sql.execute("select count(*) from sample").fetchall()[0][0]
    sql.execute(f"""copy (select pickup_datetime, dropoff_datetime, {", ".join(jittered)} from range({rows}) r(i)
        join sample on k = i % {count}) to '{file}'""")


def run(zones: str, file: str, store: str = "") -> None:
    features = json.loads(Path(zones).read_text())["features"]
    ids = np.array([int(feature["properties"]["LocationID"]) for feature in features])
    tree = shapely.STRtree([shapely.from_geojson(json.dumps(feature["geometry"])) for feature in features])
    trips = duckdb.execute(f"from '{file}'").fetchnumpy()
    placed = np.full((2, len(trips["pickup_latitude"])), 10**6)
    start = time.perf_counter()
    for zone, end in zip(placed, ENDS, strict=True):
        points = shapely.points(np.array(trips[f"{end}_longitude"]), np.array(trips[f"{end}_latitude"]))
        point, polygon = tree.query(points, predicate="intersects")
        np.minimum.at(zone, point, ids[polygon])
    print(placed.size / (time.perf_counter() - start))
    if store:
        kept = placed[:, (placed.max(axis=0) < 10**6) & (placed[0] != placed[1])]
        ours = duckdb.execute(f"select origin::int, destination::int from '{store}/*.parquet' order by all").fetchall()
        if ours != sorted(map(tuple, kept.T.tolist())):
            sys.exit("the zones differ")


if __name__ == "__main__":
    if sys.argv[1] == "make":
        make(*sys.argv[2:])
    else:
        run(*sys.argv[2:])
