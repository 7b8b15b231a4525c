"""Whether some rows of a system are feasible, by the cheapest method that can tell."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._arrays import Flags, Reals
from ..libscip.settings import set_known
from ..problem import size_of
from ..result import Status
from ..search import search
from .explanation import explain
from .limits import Limits
from .linear import Certificate, Relaxation
from .parity import odd_equations
from .submodel import Submodel
from .system import System


@dataclass(frozen=True)
class TrialParameters:
    """Work is in passes over the matrix. A trial's effort multiplies the search and the nodes."""

    propagation_passes: int = 50
    probing_passes: int = 200
    search_passes: int = 300
    least_work: int = 100_000
    parity_bits: int = 10**9
    nodes: int = 200
    longest_pause: int = 16
    """The most trials that a method sits out, after it has failed in one after another."""


class Refuted(NamedTuple):
    rows: Flags
    """Those of the trial that the proof needs."""
    is_core: bool
    """Whether the proof has picked them. SCIP's does not."""


class Feasible(NamedTuple):
    point: Reals
    broken: Flags
    """The rows outside the trial that it may break."""


@dataclass(frozen=True)
class Undecided:
    is_final: bool
    """Whether more effort would not help, because SCIP has given up."""


Verdict = Refuted | Feasible | Undecided
_Method = Callable[[Flags], Verdict | None]

_SETTINGS = {
    "limits/solutions": 1,
    "timing/statistictiming": False,
}


class Trials:
    def __init__(self, system: System, limits: Limits, parameters: TrialParameters) -> None:
        self.system, self._limits, self._parameters = system, limits, parameters
        self._relaxation = Relaxation(system)
        self._guide = system.rounded(np.zeros(len(system.columns)))
        self._effort = 1
        self._pauses: defaultdict[str, int] = defaultdict(int)
        self._next_pauses: defaultdict[str, int] = defaultdict(int)

    def refute(self, rows: Flags) -> Verdict | None:
        """Try the methods that name the rows of their proof. The LP may find a point instead."""
        return (
            self._unless_paused(self._propagate, rows)
            or self._unless_paused(self._probe, rows)
            or self._solve_lp(rows)
            or self._unless_paused(self._add_equations, rows)
        )

    def decide(self, rows: Flags, effort: int) -> Verdict:
        self._effort = effort
        return self.refute(rows) or self._unless_paused(self._search, rows) or self._solve_mip(rows)

    def _unless_paused(self, method: _Method, rows: Flags) -> Verdict | None:
        name = method.__name__
        if self._pauses[name]:
            self._pauses[name] -= 1
            return None
        verdict, pause = method(rows), self._next_pauses[name]
        self._pauses[name] = 0 if verdict else pause
        self._next_pauses[name] = (
            0 if verdict else min(2 * pause + 1, self._parameters.longest_pause)
        )
        return verdict

    def _propagate(self, rows: Flags) -> Refuted | None:
        return self._explain(rows, self._parameters.propagation_passes, probing=False)

    def _probe(self, rows: Flags) -> Refuted | None:
        if not self.system.integer.any():
            return None
        return self._explain(rows, self._parameters.probing_passes, probing=True)

    def _explain(self, rows: Flags, passes: int, probing: bool) -> Refuted | None:
        problem = self.system.subset(rows).linear_problem()
        found = explain(
            problem,
            feasibility_tolerance=self.system.origin.tolerance,
            max_work=self._parameters.least_work + passes * size_of(problem),
            time_limit=self._limits.seconds_left(),
            probing=probing,
        )
        if found.status is not Status.INFEASIBLE:
            return None
        core = np.zeros(len(rows), np.bool_)
        core[np.flatnonzero(rows)[list(found.rows)]] = True
        return Refuted(core, True)

    def _solve_lp(self, rows: Flags) -> Verdict | None:
        found = self._relaxation.solve(rows, self._limits)
        if isinstance(found, Certificate):
            return Refuted(found.multipliers != 0, True)
        if found is not None:
            self._guide = found
        return self._checked(self._guide, rows)

    def _add_equations(self, rows: Flags) -> Refuted | None:
        core = odd_equations(self.system, rows, self._parameters.parity_bits)
        return None if core is None else Refuted(core, True)

    def _search(self, rows: Flags) -> Feasible | None:
        parameters, columns = self._parameters, self.system.columns_in(rows)
        problem = self.system.subset(rows, columns).linear_problem()
        work = self._effort * (parameters.least_work + parameters.search_passes * size_of(problem))
        seconds, start = self._limits.seconds_left(), self._guide[columns]
        found = search(problem, seconds, work, threads=1, start=start)
        if found.interrupted:
            raise KeyboardInterrupt
        return None if found.x is None else self._checked(self._widened(found.x, columns), rows)

    def _solve_mip(self, rows: Flags) -> Verdict:
        system, limits, columns = self.system, self._limits, self.system.columns_in(rows)
        limits.seconds_left()
        submodel = Submodel(system.subset(rows, columns))
        nodes = min(self._effort * self._parameters.nodes, limits.nodes + 1, 2**62)
        set_known(submodel.model, _SETTINGS | {"limits/totalnodes": int(nodes)})
        status = submodel.solve(limits.seconds_left())
        if status == "userinterrupt":
            raise KeyboardInterrupt
        if status == "error":
            return Undecided(is_final=True)
        limits.nodes -= submodel.model.getNTotalNodes()
        if status in ("infeasible", "inforunbd"):  # without an objective it is not unbounded
            return Refuted(rows, False)
        if (found := submodel.point()) is None:
            return Undecided(is_final=status not in ("totalnodelimit", "timelimit"))
        point = self._widened(found, columns)
        return self._checked(point, rows) or Feasible(point, ~rows)  # as SCIP has checked it

    def _widened(self, values: Reals, columns: Flags) -> Reals:
        point = self._guide.copy()
        point[columns] = values
        return point

    def _checked(self, point: Reals, rows: Flags) -> Feasible | None:
        system = self.system
        point = system.rounded(point)
        broken = system.broken_rows(point)
        if np.any(broken & rows) or not system.is_semicontinuous_at(point):
            return None
        return Feasible(point, broken)
