"""Holds `alphamax observe` against known routes, surveys, counts and fastmm. It fails if a target is missed.

streets.py ALPHAMAX [uptown] [speed] [tracks] [sf] [--city FOLDER] [--scratch FOLDER]

`--city` scores another city from simulated_city.py. fastmm's routes for `tracks` take long, and are kept in `--scratch`.
"""

import json
import re
import statistics
from pathlib import Path

import numpy as np
import pandas as pd
from targets import SHARED, UPTOWN, Bench, main, tool

PINGS_STUDY = "[trips]\nfiles = ['pings.parquet']\ntimezone = 'UTC'\n[network]\npath = '{}'\n"
SECONDS_APART = [1, 30, 60]
PEAKS = {"AM": ["weekday 07:00", "weekday 08:00"], "PM": ["weekday 16:00", "weekday 17:00"]}
KM_A_MILE = 1.609344


def simulated(bench: Bench, city: Path) -> None:
    out = bench.scratch / city.name
    bench.observe(city / "inputs/pings.toml", out, "--routes")
    scores = json.loads(tool("score_city.py", city, out))
    for name in ["recall", "precision"]:
        bench.check(f"{city.name}: route {name}", scores["routes"][name], least=0.97)
    bench.check(f"{city.name}: error in busy links' times", scores["observed"]["time_error"], most=0.14)
    bench.check(f"{city.name}: flow RMSE", scores["observed"]["flow_rmse"], most=0.2)
    bench.check(f"{city.name}: worst links found", scores["observed"]["worst_found"], least=0.9)


def speed(bench: Bench) -> None:
    inputs, folder = UPTOWN / "inputs", bench.scratch / "speed"
    ours = statistics.median(bench.observe(inputs / "pings.toml", folder / "out")[0] for _ in range(5))
    printed = tool("fastmm_peer.py", inputs / "network", inputs / "pings.parquet", folder / "peer.parquet")
    peer = float(re.findall(r"([\d.]+) s to match", printed)[0])
    bench.check(f"All of observe, {ours:.2f} s, over fastmm's matching calls, {peer} s", ours / peer, most=0.25)

    pings = pd.read_parquet(inputs / "pings.parquet")
    (folder / "study.toml").write_text(PINGS_STUDY.format(inputs / "network"))
    seconds = []
    for copies in [2, 8]:
        more = [pings.assign(vehicle=pings.vehicle * copies + copy) for copy in range(copies)]
        pd.concat(more).to_parquet(folder / "pings.parquet")
        seconds.append(bench.observe(folder / "study.toml", folder / "out")[0])
    bench.check("Time for four times the pings", seconds[1] / seconds[0], most=4.4)


def write_track(source: Path, folder: Path) -> pd.Series:
    """Its network, and its track as one vehicle for each interval. It gives each link's metres."""
    nodes, arcs, track = (np.loadtxt(source / f"{source.name}.{kind}") for kind in ["nodes", "arcs", "track"])
    tails, heads = arcs.astype(int).T
    east, north = (nodes[heads] - nodes[tails]).T
    metres = np.maximum(111_195 * np.hypot(east * np.cos(np.radians(track[0, 1])), north), 0.1)
    folder.mkdir(parents=True, exist_ok=True)
    pd.DataFrame(nodes, columns=["x_coord", "y_coord"]).to_csv(folder / "node.csv", index_label="node_id")
    links = pd.DataFrame({"from_node_id": tails, "to_node_id": heads, "length": metres / 1000})
    links = links.assign(directed=True, free_speed=50, capacity=1000, lanes=1)[tails != heads]
    links.to_csv(folder / "link.csv", index_label="link_id")
    (folder / "config.csv").write_text("long_length,speed,crs\nkm,kph,4326\n")
    pings = pd.DataFrame(track, columns=["lon", "lat", "time"])
    thinned = [
        pings.groupby((pings.time - pings.time[0]) // step).head(1).assign(vehicle=step) for step in SECONDS_APART
    ]
    pings = pd.concat(thinned)
    pings.assign(time=pd.to_datetime(pings.time + 1_709_539_200, unit="s")).to_parquet(folder / "pings.parquet")
    (folder / "study.toml").write_text(PINGS_STUDY.format("."))
    return pd.Series(metres)


def tracks(bench: Bench) -> None:
    rows = []
    for source in sorted((SHARED / "data/map-matching").iterdir()):
        folder = bench.scratch / "tracks" / source.name
        metres = write_track(source, folder)
        bench.observe(folder / "study.toml", folder / "out", "--routes")
        if not (folder / "peer.parquet").exists():
            tool("fastmm_peer.py", folder, folder / "pings.parquet", folder / "peer.parquet", "--gap", 3000)
        driven = set(np.loadtxt(source / f"{source.name}.route").astype(int))
        for who, file in [("ours", "out/observed/routes.parquet"), ("peer", "peer.parquet")]:
            routes = pd.read_parquet(folder / file)
            for step in SECONDS_APART:
                found = set(map(int, " ".join(routes.links[routes.vehicle.astype(int) == step]).split()))
                lengths = [metres[list(links)].sum() for links in (driven & found, driven, found)]
                rows.append((who, step, 2 * lengths[0], lengths[1] + lengths[2]))
    sums = pd.DataFrame(rows, columns=["who", "step", "shared", "both"]).groupby(["who", "step"]).sum()
    f1 = (sums.shared / sums.both).to_dict()
    for step in SECONDS_APART:
        bench.check(f"F1 by length at {step} s; the target is fastmm's", f1["ours", step], least=f1["peer", step])


def san_francisco(bench: Bench) -> None:
    city, outs = SHARED / "data/sf", [bench.scratch / f"sf-{threads}" for threads in (2, 3)]
    seconds, memory = bench.observe(city / "study.toml", outs[0])
    bench.check(f"San Francisco, in {seconds:.0f} s: GiB", memory, most=1)
    bench.observe(city / "study.toml", outs[1], threads=3)
    names = [path.relative_to(outs[0]) for path in outs[0].rglob("*.*") if "previous" not in path.parts]
    differing = sum((outs[0] / name).read_bytes() != (outs[1] / name).read_bytes() for name in names)
    bench.check("Files that differ on three threads", differing, most=0)

    sums = pd.read_parquet(outs[0] / "observed/link_periods.parquet")
    rows = []
    for (_, peak), years in pd.read_csv(city / "surveyed_speeds.csv").groupby(["segment", "period"]):
        own = sums[sums.period.isin(PEAKS[str(peak)]) & sums.link.isin(years.links.iloc[0].split())]
        if own.km.sum() > 20:
            rows.append((3600 * own.km.sum() / own.seconds.sum() / KM_A_MILE, years.mph.mean()))
    ours, surveyed = np.array(rows).T
    bench.check(f"Correlation with {len(rows)} surveyed speeds", np.corrcoef(ours, surveyed)[0, 1], least=0.87)
    errors = ours / surveyed - 1
    bench.check(f"Their median error; the bias is {np.median(errors):.0%}", np.median(abs(errors)), most=0.15)
    flows = json.loads((outs[0] / "summary.json").read_text())["observed"]["flows"]
    bench.check("Flow RMSE at held-out counts", flows["held_out"]["rmse"], most=0.65)


if __name__ == "__main__":
    main(__doc__, simulated, {"speed": speed, "tracks": tracks, "sf": san_francisco})
