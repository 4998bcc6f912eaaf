"""What the scripts that hold the command against its targets share."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

SHARED = Path(__file__).resolve().parents[2] / "shared"
UPTOWN = SHARED / "data/simulated/uptown"


def measure(*arguments: object, threads: int = 2) -> tuple[float, float]:
    """Runs a program. It gives the seconds, and the peak of memory in GiB."""
    names = dict.fromkeys(["RAYON_NUM_THREADS", "POLARS_MAX_THREADS"], str(threads))
    start = time.perf_counter()
    child = subprocess.Popen(list(map(str, arguments)), stdout=subprocess.DEVNULL, env=os.environ | names)
    _, status, usage = os.wait4(child.pid, 0)
    assert status == 0, arguments
    return time.perf_counter() - start, usage.ru_maxrss / 2**20


def tool(name: str, *arguments: object) -> str:
    return subprocess.check_output([sys.executable, SHARED / "tools" / name, *map(str, arguments)], text=True)


class Bench:
    def __init__(self, command: Path, scratch: Path) -> None:
        self.command, self.scratch, self.missed = command, scratch, False
        print("| Figure | Found | Target | |\n|---|--:|--:|---|")

    def check(self, name: str, found: float, *, least: float = -np.inf, most: float = np.inf) -> None:
        is_met = least <= found <= most
        self.missed |= not is_met
        ends = [f"at {word} {end:.3f}" for word, end in [("least", least), ("most", most)] if np.isfinite(end)]
        print(f"| {name} | {found:.3f} | {', '.join(ends)} | {'met' if is_met else 'MISSED'} |", flush=True)

    def observe(self, study: Path, out: Path, *flags: str, threads: int = 2) -> tuple[float, float]:
        return measure(self.command, "observe", study, "--out", out, *flags, threads=threads)

    def run(self, study: Path, out: Path) -> tuple[float, float]:
        return measure(self.command, "run", study, "--out", out)


def main(
    usage: str | None, simulated: Callable[[Bench, Path], None], parts: dict[str, Callable[[Bench], None]]
) -> None:
    """Runs the parts that the command line names, or else all. `uptown` and `--city` are `simulated`."""
    parser = argparse.ArgumentParser(description=usage, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("alphamax", type=Path)
    parser.add_argument("parts", nargs="*")
    parser.add_argument("--city", type=Path)
    parser.add_argument("--scratch", type=Path)
    given = parser.parse_args()
    parts = {"uptown": lambda bench: simulated(bench, UPTOWN), **parts}
    with tempfile.TemporaryDirectory() as temporary:
        bench = Bench(given.alphamax.resolve(), (given.scratch or Path(temporary)).resolve())
        bench.scratch.mkdir(exist_ok=True)
        if given.city:
            simulated(bench, given.city)
        for part in given.parts or ([] if given.city else parts):
            parts[part](bench)
    sys.exit(bench.missed)
