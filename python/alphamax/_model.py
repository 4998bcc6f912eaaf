"""The jobs that start from a network and its demand."""

from __future__ import annotations

import numbers
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, NamedTuple, TypeAlias

from . import _native
from ._errors import InvalidSettingError, warn
from ._keys import Job, Keys, Settings, flattened, given, keys_of
from ._matrices import is_matrix, numbering_warnings, pairs_of
from ._results import Assignment, Measured, Solution, Sweep
from ._tables import Frame, Matrix, Path, Table, frame_of, is_table

Reference: TypeAlias = Literal["free_flow", "today"]
Method: TypeAlias = Literal["exact", "paper"]
Measure: TypeAlias = Literal["reserve", "ultimate", "practical", "physical"]


class Requirement(NamedTuple):
    """The alphas of one solve. `alpha` is that of every pair that is not in `table`."""

    alpha: float | None
    table: Path | Frame | None
    column: str | None
    relative_to: str


class Model:
    """A network with its demand, read once and solved any number of times.

    >>> model = alphamax.Model("net.tntp", "trips.tntp")
    >>> [model.solve(alpha).capacity for alpha in (1.2, 1.3, 1.4)]

    Args:
        network: A table or a GeoDataFrame of links, or the path of any network that the command reads.
        demand: A table of origin, destination and flow; a square table; a numpy matrix; or a path.
        nodes: A table of nodes, for a table of links. Without it, every node is a zone.
        zone_ids: The zones of the rows and columns of numpy matrices. By default 1, 2 and so on.
        matrix: Which matrices or columns of `demand` to add, as in "cars" or `{"cars": 1, "lorries": 2.5}`.
        demand_scale: Multiplies the demand.
        potential_factor: A pair's potential demand, as a multiple of its current demand. By default 2.
        potential: Potential demand outright, for the pairs that it names, in any form that `demand` takes.
        zone_factor: The caps on a zone's departures and arrivals, as a multiple of today's. By default 1.8.
        zone_caps: Caps outright, as a table of zone, production_cap and attraction_cap.
        tolls: By link: the share that is added to its time, as in `{3: 0.8}`.
        settings: Any other keys of a study's [network] and [demand], as in `{"network.centroids": "1-38"}`.
    """

    def __init__(
        self,
        network: Table,
        demand: Matrix,
        *,
        nodes: Table | None = None,
        zone_ids: Iterable[object] | None = None,
        matrix: str | Sequence[str] | Mapping[str, float] | None = None,
        demand_scale: float | None = None,
        potential_factor: float | None = None,
        potential: Matrix | None = None,
        zone_factor: float | None = None,
        zone_caps: Table | None = None,
        tolls: Mapping[Any, float] | None = None,
        settings: Settings | None = None,
    ) -> None:
        arguments = {
            "network.path": network,
            "network.nodes": nodes,
            "demand.file": demand,
            "demand.matrix": matrix,
            "demand.scale": demand_scale,
            "demand.potential_factor": potential_factor,
            "demand.potential_file": potential,
            "demand.zone_factor": zone_factor,
            "demand.zone_caps_file": zone_caps,
        }
        self._zone_ids = None if zone_ids is None else list(zone_ids)
        keys = keys_of(given(arguments) | flattened(settings), self._zone_ids)
        try:
            self._native = _native.Model(
                keys, [(str(link), toll) for link, toll in dict({} if tolls is None else tolls).items()]
            )
        except ValueError:
            warn(numbering_warnings([demand, potential], zone_ids))
            raise
        self._assumed = numbering_warnings([demand, potential], zone_ids, self.zones)

    @property
    def zones(self) -> list[str]:
        """The ids of the network's zones."""
        return self._native.zones

    def __repr__(self) -> str:
        return f"<alphamax.Model of {len(self.zones)} zones>"

    def solve(
        self,
        alpha: float | Matrix,
        *,
        alpha_column: str | None = None,
        default_alpha: float | None = None,
        relative_to: Reference = "free_flow",
        tie_range: bool = False,
        warm_start: bool = True,
        entropy: float | None = None,
        method: Method | None = None,
        theta: float | None = None,
        step: float | None = None,
        gap: float | None = None,
        max_iterations: int | None = None,
        time_limit: float | None = None,
        paths: bool = False,
        out: Path | None = None,
        report: bool = False,
    ) -> Solution:
        """Finds the most traffic that the network carries while no trip is slower than its alpha allows.

        Args:
            alpha: The longest acceptable trip time, as a multiple of the free-flow time. For each pair's own, give a
                table of origin, destination and alpha or minutes; or a square table or a numpy matrix, with NaN for none.
            alpha_column: The column of that table to take the alphas from, such as "alpha_80".
            default_alpha: The alpha of the pairs that the table lacks.
            relative_to: With "today", alphas multiply the times of today's equilibrium.
            tie_range: Also finds `capacity_low` and `capacity_high`, among equally good solutions.
            warm_start: Starts from this model's last answer. The proof is the same, but where ties are possible the
                capacity can depend on what was solved before.
            entropy: The paper's gamma, which makes the pairs' flows unique. Larger is weaker.
            method: "exact", the default, or "paper" for the paper's soft penalties, with its `theta` and `step`.
            gap: Stops when the answer is proven to this relative accuracy. By default 1e-6.
            max_iterations: Gives up after so many, with the warning `not_converged`. By default 5000.
            time_limit: The seconds after which to stop, and keep the best flows so far.
            paths: Also gives each used route, as the table `paths`.
            out: A folder to write the command's files into. By default nothing is written.
            report: Also writes `report.html` there.
        """
        if isinstance(alpha, numbers.Real):
            if alpha_column is not None or default_alpha is not None:
                raise InvalidSettingError("`alpha` is one number. Leave out `alpha_column` and `default_alpha`.")
            asked = Requirement(float(alpha), None, None, relative_to)
        else:
            asked = Requirement(default_alpha, self._alpha_table(alpha), alpha_column, relative_to)
        solver = _solver(gap, max_iterations, entropy=entropy, method=method, theta=theta, step=step)
        results = self._native.solve(asked, solver, tie_range, warm_start, Job(out, paths, report, time_limit))
        return Solution(results, self._assumed or numbering_warnings([alpha], self._zone_ids, self.zones))

    def _alpha_table(self, alpha: object) -> Path | Frame:
        if isinstance(alpha, str | os.PathLike):
            return alpha
        if is_matrix(alpha):
            return pairs_of(alpha, self._zone_ids)
        if is_table(alpha):
            return frame_of(alpha, "alphas.file")
        raise TypeError(f"`alpha` cannot be a {type(alpha).__name__}. Give a number or a table, or use `sweep`.")

    def sweep(
        self,
        alphas: Iterable[float] = (),
        *,
        target: float | None = None,
        relative_to: Reference = "free_flow",
        entropy: float | None = None,
        method: Method | None = None,
        theta: float | None = None,
        step: float | None = None,
        gap: float | None = None,
        max_iterations: int | None = None,
        time_limit: float | None = None,
        out: Path | None = None,
        report: bool = False,
    ) -> Sweep:
        """Finds the capacity at each of `alphas`, and the least alpha that carries a `target` total. Give either or
        both. The other arguments are as in `solve`."""
        alphas = list(alphas)
        if not alphas and target is None:
            raise InvalidSettingError("there is nothing to sweep. Give `alphas`, or a `target`.")
        solver = _solver(gap, max_iterations, entropy=entropy, method=method, theta=theta, step=step)
        results = self._native.sweep(alphas, target, relative_to, solver, Job(out, False, report, time_limit))
        return Sweep(results, self._assumed)

    def assign(
        self,
        *,
        distance_factor: float = 0.0,
        toll_factor: float = 0.0,
        gap: float | None = None,
        max_iterations: int | None = None,
        time_limit: float | None = None,
        paths: bool = False,
        out: Path | None = None,
        report: bool = False,
    ) -> Assignment:
        """Puts today's demand in plain user equilibrium, with no caps.

        `distance_factor` is the time that one unit of a link's length is worth, and `toll_factor` the same for the
        network's own tolls. The other arguments are as in `solve`.
        """
        job = Job(out, paths, report, time_limit)
        results = self._native.assign(distance_factor, toll_factor, _solver(gap, max_iterations), job)
        return Assignment(results, self._assumed)

    def capacity(
        self,
        measure: Measure,
        *,
        impedance: float = 0.75,
        gap: float | None = None,
        max_iterations: int | None = None,
        time_limit: float | None = None,
        paths: bool = False,
        out: Path | None = None,
        report: bool = False,
    ) -> Measured:
        """Finds a classic measure of capacity, and the alpha that it equals.

        `measure` is "reserve", "ultimate", "practical" or "physical". For the middle two, `impedance` says how strongly
        a minute of travel puts trips off a destination. The other arguments are as in `solve`.
        """
        job = Job(out, paths, report, time_limit)
        return Measured(self._native.capacity(measure, impedance, _solver(gap, max_iterations), job), self._assumed)


def _solver(gap: float | None, max_iterations: int | None, **others: object) -> Keys:
    return keys_of(given({"gap": gap, "max_iterations": max_iterations, **others}))


def _model(network: Table, demand: Matrix, arguments: dict[str, Any]) -> Model:
    """Takes a model's own arguments out of `arguments`."""
    names = arguments.keys() & (Model.__init__.__kwdefaults__ or {}).keys()
    return Model(network, demand, **{name: arguments.pop(name) for name in names})


def solve(network: Table, demand: Matrix, alpha: float | Matrix, **arguments: Any) -> Solution:
    """Finds the most traffic that the network carries while no trip is slower than its alpha allows.

    >>> alphamax.solve("net.tntp", "trips.tntp", alpha=1.5).capacity

    It takes the arguments of `Model` and of `Model.solve`.
    """
    return _model(network, demand, arguments).solve(alpha, **arguments)


def sweep(network: Table, demand: Matrix, alphas: Iterable[float] = (), **arguments: Any) -> Sweep:
    """Finds the capacity at each of `alphas`, or the least alpha that carries a `target` total.

    >>> alphamax.sweep("net.tntp", "trips.tntp", [1.1, 1.5, 2.0]).sweep

    It takes the arguments of `Model` and of `Model.sweep`.
    """
    return _model(network, demand, arguments).sweep(alphas, **arguments)


def assign(network: Table, demand: Matrix, **arguments: Any) -> Assignment:
    """Puts today's demand in plain user equilibrium, with no caps.

    >>> alphamax.assign("net.tntp", "trips.tntp").links

    It takes the arguments of `Model` and of `Model.assign`.
    """
    return _model(network, demand, arguments).assign(**arguments)


def capacity(network: Table, demand: Matrix, measure: Measure, **arguments: Any) -> Measured:
    """Finds the "reserve", "ultimate", "practical" or "physical" capacity, and the alpha that it equals.

    >>> alphamax.capacity("net.tntp", "trips.tntp", "reserve").capacity

    It takes the arguments of `Model` and of `Model.capacity`.
    """
    return _model(network, demand, arguments).capacity(measure, **arguments)
