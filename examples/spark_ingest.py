"""Ingests trip files on a Spark cluster, and merges the parts into one store.

    spark-submit spark_ingest.py STUDY STORE FILE...

Every executor needs `alphamax`, and must see the study, the files and the store's folder at the driver's paths.
If the study has a network, each executor matches its files' tracks, and the store gets their links' sums.
Files that share a trip's GPS pings must go to one task, and a grid of zones needs its `latitude` stated.
"""

import argparse
import subprocess
import tempfile
from pathlib import Path

from pyspark.sql import SparkSession


def alphamax(command: list[str]) -> str:
    """Runs the command, and raises its own message if it fails."""
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    if done.returncode != 0:
        raise RuntimeError(done.stderr)
    return done.stdout


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", type=Path)
    parser.add_argument("store", type=Path)
    parser.add_argument("files", type=Path, nargs="+")
    parser.add_argument("--alphamax", default="alphamax", help="the command's path")
    parser.add_argument("--tasks", type=int, help="by default, one for each core")
    args = parser.parse_args()
    study, store = str(args.study.absolute()), args.store.absolute()
    files = sorted(str(file.absolute()) for file in args.files)

    with (
        SparkSession.builder.appName("alphamax ingest").getOrCreate() as spark,
        tempfile.TemporaryDirectory(prefix=".parts-", dir=store.parent) as scratch,
    ):
        tasks = min(args.tasks or spark.sparkContext.defaultParallelism, len(files))

        def ingest(task: int) -> str:
            # A task that Spark runs twice finds its files there already.
            part = f"{scratch}/{task}"
            alphamax([args.alphamax, "ingest", study, *files[task::tasks], "--store", part])
            return part

        parts = spark.sparkContext.parallelize(range(tasks), tasks).map(ingest).collect()
        print(alphamax([args.alphamax, "merge", *parts, "--store", str(store)]), end="")


if __name__ == "__main__":
    main()
