"""Holds the readers, the OMX output, the delay functions and the turn bans against other programs.

office_models.py ALPHAMAX SHARED

It needs `pip install -r tests/peers/requirements.txt`. SHARED is the folder `shared` beside the checkout.
"""

import subprocess
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

import h5py
import numpy as np
import openmatrix
import openpyxl
import pandas as pd
import pyogrio
from aequilibrae.matrix import AequilibraeMatrix
from aequilibrae.paths import Graph, TrafficAssignment, TrafficClass

BANS = [(1, 3, 4), (9, 10, 15), (15, 10, 9), (11, 10, 16), (8, 16, 17), (20, 22, 23), (4, 5, 9)]
PENALTIES = {(17, 19, 15): 1.5, (12, 11, 14): 0.75}


def run(*args: object) -> None:
    subprocess.run([PROGRAM, *map(str, args)], check=True, cwd=FOLDER, stdout=subprocess.DEVNULL)


def table(name: str) -> pd.DataFrame:
    ids = dict.fromkeys(["origin", "destination", "from", "to", "link"], str)
    return pd.read_csv(FOLDER / "out" / name, dtype=ids, converters=dict.fromkeys(["current", "flow", "time"], float))


def check_demand(path: Path, zones: Iterable[object], cells: np.ndarray, *flags: str) -> None:
    """Assigns the matrix to a star, and compares what travels, in od.csv and in od.omx."""
    ids = [str(zone) for zone in zones]
    rows = [f"{zone},hub,1,1e15\nhub,{zone},1,1e15\n" for zone in ids]
    (FOLDER / "star.csv").write_text("from,to,minutes,capacity\n" + "".join(rows))
    run("assign", "--network", "star.csv", "--demand", path, "--out", "out", *flags)
    expected = {(a, b): float(cells[i, j]) for i, a in enumerate(ids) for j, b in enumerate(ids) if a != b}
    expected = {pair: flow for pair, flow in expected.items() if flow > 0}
    od = table("od.csv")
    assert dict(zip(zip(od.origin, od.destination), od.current)) == expected, path
    with openmatrix.open_file(FOLDER / "out/od.omx") as written:
        assert written.list_matrices() == ["served", "time"] and written.shape() == (len(ids) + 1,) * 2
        index = {zone.decode(): row for zone, row in written.mapping("zone").items()}
        at = od.origin.map(index), od.destination.map(index)
        assert (written["served"][:][at] == od.flow).all() and (written["time"][:][at] == od.time).all()
        assert np.isclose(written["served"][:].sum(), od.flow.sum())
    print(f"{path.name} {' '.join(flags)}: {len(expected)} pairs agree")


def check_matrices() -> None:
    for path in sorted((SHARED / "data/models/omx").iterdir()):
        with h5py.File(path) as file:
            lookups = [ids[:] for ids in file.get("lookup", {}).values() if len(set(ids[:])) == len(ids)]
            for name in list(file["data"])[:2]:
                cells = file["data"][name][:]
                check_demand(path, lookups[0] if lookups else range(1, len(cells) + 1), cells, "--matrix", name)
    path = SHARED / "data/models/xlsx/OD.xlsx"
    rows = list(openpyxl.load_workbook(path, data_only=True).active.iter_rows(values_only=True))
    check_demand(path, rows[0][1:11], np.array([row[1:11] for row in rows[1:11]]))


def check_links(path: Path, expected: pd.DataFrame, *settings: str) -> None:
    """`expected` has the nodes, the capacity and the free-flow time of each one-way link."""
    (FOLDER / "one.csv").write_text("origin,destination,flow\n1,2,1e-9\n")
    flags = [part for setting in settings for part in ["--network-setting", setting]]
    run("assign", "--network", path, "--demand", "one.csv", "--out", "out", *flags)
    found = table("links.csv")
    expected = expected.astype({"from": str, "to": str})
    found, expected = (each.sort_values(["from", "to", "time"]) for each in [found, expected])
    assert found[["from", "to"]].values.tolist() == expected[["from", "to"]].values.tolist()
    assert np.allclose(found[["capacity", "time"]], expected[["capacity", "time"]], rtol=1e-12)
    print(f"{path.name}: {len(found)} links agree")


def check_layers() -> None:
    path = SHARED / "data/models/links/by-direction/Final_Network.shp"
    rows = pyogrio.read_dataframe(path)
    sides = [(rows.A_NODE, rows.B_NODE, rows.Cap_AB), (rows.B_NODE, rows.A_NODE, rows.Cap_BA)]
    frames = [pd.DataFrame({"from": a, "to": b, "capacity": cap, "time": rows.Length / 1000}) for a, b, cap in sides]
    check_links(path, pd.concat(frames), "centroids=1-2", "classes.other.speed=60")

    path = SHARED / "data/models/links/roanoke/links_shape.shp"
    rows = pyogrio.read_dataframe(path)
    capacity = (900.0 * rows.LANES).where((rows.A > 267) & (rows.B > 267), np.inf)
    time = 60 * rows.LENGTH / rows.POST_SPD.where(rows.POST_SPD > 0, 40 / 1.609344)
    expected = pd.DataFrame({"from": rows.A, "to": rows.B, "capacity": capacity, "time": time})
    check_links(path, expected, "centroids=1-267", "speed_unit=mph", "classes.other={speed=40,lane_capacity=900}")


def aequilibrae_flows(links: pd.DataFrame, trips: np.ndarray) -> np.ndarray:
    """On the line graph, in which each link has two nodes of its own and each allowed turn is an arc."""
    zones = len(trips)
    arcs = []
    for index, link in enumerate(links.itertuples()):
        tail, head = 100 + 2 * index, 101 + 2 * index
        arcs.append((tail, head, link.time, link.capacity))
    for index, link in enumerate(links.itertuples()):
        tail, head = 100 + 2 * index, 101 + 2 * index
        arcs += [(link.a, tail, 1e-9, 1e12), (head, link.b, 1e-9, 1e12)]
        for other in links.index[links.a == link.b]:
            turn = (link.a, link.b, links.b[other])
            if turn not in BANS:
                arcs.append((head, 100 + 2 * other, PENALTIES.get(turn, 1e-9), 1e12))
    network = pd.DataFrame(arcs, columns=["a_node", "b_node", "time", "capacity"])
    network = network.assign(link_id=network.index + 1, direction=1, alpha=4.0, beta=7 / 6)
    graph = Graph()
    graph.network = network
    graph.prepare_graph(np.arange(1, zones + 1))
    graph.set_graph("time")
    graph.set_blocked_centroid_flows(True)
    matrix = AequilibraeMatrix()
    matrix.create_empty(zones=zones, matrix_names=["cars"], memory_only=True)
    matrix.index[:] = np.arange(1, zones + 1)
    matrix.matrices[:, :, 0] = trips
    matrix.computational_view(["cars"])
    assignment = TrafficAssignment()
    assignment.set_classes([TrafficClass("cars", graph, matrix)])
    assignment.set_vdf("conical")
    assignment.set_vdf_parameters({"alpha": "alpha", "beta": "beta"})
    assignment.set_capacity_field("capacity")
    assignment.set_time_field("time")
    assignment.set_algorithm("bfw")
    assignment.max_iter, assignment.rgap_target = 10_000, 1e-7
    assignment.execute()
    flows: np.ndarray = assignment.results().sort_index()["PCE_tot"].to_numpy()[: len(links)]
    return flows


def check_sioux_falls() -> None:
    network, demand = (SHARED / f"data/tntp/SiouxFalls/SiouxFalls_{part}.tntp" for part in ["net", "trips"])
    rows = [line.split()[:5] for line in network.read_text().splitlines() if line.strip()[:1].isdigit()]
    links = pd.DataFrame(rows, columns=["a", "b", "capacity", "length", "time"]).apply(pd.to_numeric)
    trips = np.zeros((24, 24))
    for block in demand.read_text().split("Origin")[1:]:
        origin, *cells = block.replace(":", " ").replace(";", " ").split()
        trips[int(origin) - 1, np.array(cells[::2], int) - 1] = np.array(cells[1::2], float)
    turns = [*((turn, "") for turn in BANS), *PENALTIES.items()]
    lines = [f"{a},{b},{c},{minutes}\n" for (a, b, c), minutes in turns]
    (FOLDER / "turns.csv").write_text("from_node,via_node,to_node,minutes\n" + "".join(lines))
    flags = ["--network-setting", "conical=4", "--network-setting", "turns_file=turns.csv", "--gap", "1e-10"]
    run("assign", "--network", network, "--demand", demand, "--out", "out", *flags)
    worst = np.abs(table("links.csv").flow.to_numpy() / aequilibrae_flows(links, trips) - 1).max()
    print(f"Sioux Falls, conical and with turns: no link's flow is further than {worst:.3%} from AequilibraE's")
    assert worst < 1e-3


if __name__ == "__main__":
    PROGRAM, SHARED = (Path(argument).resolve() for argument in sys.argv[1:3])
    with tempfile.TemporaryDirectory() as scratch:
        FOLDER = Path(scratch)
        check_matrices()
        check_layers()
        check_sioux_falls()
