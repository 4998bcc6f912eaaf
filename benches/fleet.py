"""Writes the pings of an invented fleet in order of time, as a receiver would log them.

fleet.py ROWS FILE
"""

import sys

import duckdb

VEHICLES = 5000
SECONDS_APART = 15

if __name__ == "__main__":
    rows, file = sys.argv[1:]
    # Each vehicle drives a Lissajous curve, and is occupied for 40 pings in every 60.
    duckdb.execute(f"""copy (
        select 'taxi-' || car vehicle_id, timestamp '2025-03-03' + to_seconds({SECONDS_APART} * step) "timestamp",
            round(104.06 + 0.08 * sin(step / (90 + car % 31) + car), 6) longitude,
            round(30.66 + 0.07 * cos(step / (100 + car % 37) + 2 * car), 6) latitude,
            (step + car) % 60 < 40 occupied
        from (select i % {VEHICLES} car, i // {VEHICLES} step from range({rows}) r(i))
    ) to '{file}'""")
