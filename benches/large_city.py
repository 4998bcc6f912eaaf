"""Writes a default study of about 1,000 zones: Chengdu's streets, with invented trips.

large_city.py CHENGDU_FOLDER FOLDER
"""

import math
import random
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path

TRIPS = 400_000
DAYS = 28
CENTRE = (104.065, 30.657)
KM_A_DEGREE = (95.8, 110.9)
BUSYNESS = [1, 1, 1, 1, 1, 2, 4, 8, 9, 8, 5, 5, 5, 5, 5, 6, 8, 9, 9, 6, 4, 3, 2, 1]
STUDY = """[trips]
files = "trips.csv"
distance_unit = "km"

[zones]
grid = "square"
size = 560

[network]
path = "streets"

[demand]
total = 150000
"""

Point = tuple[float, float]


def rows(file: Path) -> list[list[str]]:
    return [cells for line in file.read_text().splitlines() if (cells := line.split()) and cells[0].isdigit()]


def km(a: Point, b: Point) -> float:
    return math.hypot((a[0] - b[0]) * KM_A_DEGREE[0], (a[1] - b[1]) * KM_A_DEGREE[1])


def write_streets(source: Path, folder: Path) -> list[Point]:
    """Leaves out the file's own zones and connectors, and gives the places of the nodes."""
    zones = int((source / "Chengdu_net.tntp").read_text().split(">")[1].split()[0])
    nodes = [node for node in rows(source / "Chengdu_node.tntp") if int(node[0]) > zones]
    links = [link for link in rows(source / "Chengdu_net.tntp") if min(map(int, link[:2])) > zones]
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "config.csv").write_text("long_length,speed,crs\nkm,kph,4326\n")
    (folder / "node.csv").write_text("node_id,x_coord,y_coord\n" + "".join(",".join(n[:3]) + "\n" for n in nodes))
    with (folder / "link.csv").open("w") as file:
        file.write("link_id,from_node_id,to_node_id,directed,length,capacity,lanes,free_speed\n")
        for number, (tail, head, capacity, length, minutes, *_) in enumerate(links):
            speed = 60 * float(length) / float(minutes)
            file.write(f"{number},{tail},{head},true,{length},{capacity},1,{speed:.0f}\n")
    return [(float(node[1]), float(node[2])) for node in nodes]


def write_trips(places: list[Point], path: Path) -> None:
    """A gravity model, with trips that are slower in the busy hours and in the centre."""
    draw = random.Random(2021)
    weights = [math.exp(-km(place, CENTRE) / 3) for place in places]
    ends = iter(draw.choices(places, weights, k=20 * TRIPS))
    first_day = datetime(2025, 3, 3, tzinfo=UTC)
    with path.open("w") as file:
        file.write("start,trip_seconds,distance,origin_lon,origin_lat,destination_lon,destination_lat\n")
        for hour in draw.choices(range(24), BUSYNESS, k=TRIPS):
            a, b = next((a, b) for a in ends if draw.random() < math.exp(-km(a, b := next(ends)) / 4))
            driven = 1.3 * km(a, b) + 0.2
            delay = 0.08 * BUSYNESS[hour] * math.exp(-(km(a, CENTRE) + km(b, CENTRE)) / 25)
            seconds = 80 * driven * (1 + delay) * draw.lognormvariate(0, 0.15)
            start = first_day + timedelta(days=draw.randrange(DAYS), hours=hour, seconds=draw.randrange(3600))
            points = ",".join(f"{degrees:.5f}" for degrees in a + b)
            file.write(f"{start:%Y-%m-%d %H:%M:%S},{seconds:.0f},{driven:.2f},{points}\n")


if __name__ == "__main__":
    source, folder = map(Path, sys.argv[1:])
    write_trips(write_streets(source, folder / "streets"), folder / "trips.csv")
    (folder / "study.toml").write_text(STUDY)
