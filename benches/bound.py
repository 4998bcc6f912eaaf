"""Bounds a solve that certify.py cannot read: physical capacity, or one with an alpha for each pair.

bound.py TOOLS NET.tntp FOLDER

FOLDER has links.csv, od.csv and zones.csv, in the order of the network's links and zones. The upper bound is the
objective at their flows, which must meet every cap and balance at every node. The lower bound is the Lagrangian
relaxation at their prices. The accepted times and the caps of pairs and zones are taken as the files state them.
"""

import csv
import importlib
import sys
from collections import defaultdict
from pathlib import Path

MAX_GAP = 1.05e-6
ROUNDING = 1e-7
SIDES = [("origin", "production"), ("destination", "attraction")]


def table(path: Path) -> list[dict[str, str]]:
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def check(tools: str, network: str, folder: Path) -> float:
    sys.path.insert(0, tools)
    certify = importlib.import_module("certify")
    links, first_through = certify.read_network(network)
    rows, pairs, zones = (table(folder / f"{name}.csv") for name in ["links", "od", "zones"])
    is_physical = not pairs[0]["alpha"]
    if is_physical:
        links = [link._replace(t0=0.0) for link in links]
    nodes = {zone["zone"]: node for node, zone in enumerate(zones, 1)}

    upper = lower = 0.0
    costs = []
    leaving = defaultdict(list)
    balance: dict[int, float] = defaultdict(float)
    for index, (link, row) in enumerate(zip(links, rows, strict=True)):
        flow = float(row["flow"])
        certify.require(0 <= flow <= link.cap * (1 + ROUNDING), f"link {row['link']} breaks its cap")
        costs.append(max(0.0, float(row["delay"])) + (0.0 if is_physical else float(row["time"])))
        upper += certify.integral(link, flow)
        lower += certify.link_dual(link, costs[-1])
        leaving[link.tail].append((link.head, index))
        balance[link.tail] -= flow
        balance[link.head] += flow

    prices = {(end, zone["zone"]): max(0.0, float(zone[f"{end}_price"])) for zone in zones for end, _ in SIDES}
    room = {(end, zone["zone"]): float(zone[f"{cap}_cap"]) for zone in zones for end, cap in SIDES}
    lower -= sum(price * room[key] for key, price in prices.items() if price > 0)
    searched, least = 0, {}
    for pair in pairs:
        origin, destination = (nodes[pair[end]] for end, _ in SIDES)
        if origin != searched:
            searched, least = origin, certify.distances(leaving, first_through, costs, origin)
        flow, potential = float(pair["flow"]), float(pair["potential"])
        certify.require(0 <= flow <= potential * (1 + ROUNDING), f"pair {origin}-{destination} breaks its cap")
        accepted = 1.0 if is_physical else float(pair["alpha"]) * float(pair["free_flow_time"])
        upper -= accepted * flow
        cost = least[destination] + sum(prices[end, pair[end]] for end, _ in SIDES)
        lower += potential * min(0.0, cost - accepted)
        balance[origin] += flow
        balance[destination] -= flow
        for end, _ in SIDES:
            room[end, pair[end]] -= flow
    certify.require(min(room.values()) > -1e-4, "a zone breaks its cap")
    certify.require(max(map(abs, balance.values())) < 1e-4, "the flows do not balance at a node")
    gap: float = (upper - lower) / abs(lower)
    certify.require(-ROUNDING < gap <= MAX_GAP, f"the gap is {gap:.2e}")
    return gap


if __name__ == "__main__":
    print(f"gap {check(sys.argv[1], sys.argv[2], Path(sys.argv[3])):.1e}")
