"""How much traffic can a road network carry while trips stay as quick as we require?

`calibrate` finds level-of-service thresholds and traffic states in trips, and `run` goes on to the capacity of each.
`observe` matches GPS tracks to the streets, and gives their speeds, delay and flows.
`solve`, `sweep`, `assign` and `capacity` work from a network and its demand, and a `Model` keeps those between solves.

Each takes paths, or tables of pandas, polars or Arrow, and gives pandas tables with the names and columns of the CSV
files that the `alphamax` command writes.
"""

from . import _native
from ._errors import (
    AlphamaxError,
    AlphamaxWarning,
    CancelledError,
    ConflictError,
    DamagedError,
    InvalidDataError,
    InvalidSettingError,
    IoError,
    NewerFormatError,
    NotFoundError,
)
from ._model import Model, assign, capacity, solve, sweep
from ._results import Assignment, Calibration, Chart, Measured, Observed, Result, Run, Solution, Sweep
from ._study import calibrate, observe, run, write_demo

__version__: str = _native.VERSION

__all__ = [
    "AlphamaxError",
    "AlphamaxWarning",
    "Assignment",
    "Calibration",
    "CancelledError",
    "Chart",
    "ConflictError",
    "DamagedError",
    "InvalidDataError",
    "InvalidSettingError",
    "IoError",
    "Measured",
    "Model",
    "NewerFormatError",
    "NotFoundError",
    "Observed",
    "Result",
    "Run",
    "Solution",
    "Sweep",
    "assign",
    "calibrate",
    "capacity",
    "observe",
    "run",
    "solve",
    "sweep",
    "write_demo",
]
