"""Prints the median seconds that `alphamax.calibrate` takes from a data frame, and from the frame's Parquet file.

Usage: frames.py FILE pandas|polars
"""

import statistics
import sys
import time
import warnings

import pandas as pd
import polars as pl

import alphamax

# The two differ by less than one run does from the next.
ROUNDS = 11


def seconds(trips: str | pd.DataFrame | pl.DataFrame) -> float:
    start = time.perf_counter()
    alphamax.calibrate(trips, distance_unit="mile")
    return time.perf_counter() - start


def main(file: str, library: str) -> None:
    warnings.simplefilter("ignore", alphamax.AlphamaxWarning)
    frame = pd.read_parquet(file) if library == "pandas" else pl.read_parquet(file)
    rounds = [(seconds(frame), seconds(file)) for _ in range(ROUNDS)]
    print(*map(statistics.median, zip(*rounds)))


if __name__ == "__main__":
    main(*sys.argv[1:])
