"""Whether some rows of a system are feasible, by the cheapest method that can tell.

In order: propagation and probing; the LP from its last basis, whose Farkas ray is checked on the
given data; elimination modulo 2; the search, from the LP's point; and SCIP, with a node limit that
grows from pass to pass. A method that keeps failing is skipped for some trials.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._arrays import Flags, Reals
from ..problem import size_of
from ..result import Status
from ..search import search
from . import mip
from .explanation import explain
from .limits import Limits
from .linear import Certificate, Relaxation
from .parity import odd_equations
from .system import System


@dataclass(frozen=True)
class TrialParameters:
    """Work is in passes over the matrix. A trial's effort multiplies the search and the nodes."""

    propagation_passes: int = 50
    probing_passes: int = 200
    search_passes: int = 300
    least_work: int = 100_000
    nodes: int = 500
    longest_pause: int = 16
    """The most trials that a method sits out, after it has failed in one after another."""
    points_before_nearest: int = 3
    """After so many points from SCIP, it is asked for one whose integers may suit many trials."""
    nodes_for_nearest: int = 100


class Refuted(NamedTuple):
    rows: Flags
    """Those of the trial that the proof needs."""
    is_core: bool
    """Whether the proof has picked them. SCIP's does not."""


class Feasible(NamedTuple):
    point: Reals
    broken: Flags
    """The rows outside the trial that it may break."""


class Undecided(NamedTuple):
    is_final: bool
    """Whether more effort would not help, because SCIP has given up."""


Verdict = Refuted | Feasible | Undecided
_Method = Callable[[Flags], Verdict | None]


class Trials:
    def __init__(self, system: System, limits: Limits, parameters: TrialParameters) -> None:
        self.system, self._limits, self._parameters = system, limits, parameters
        self._relaxation = Relaxation(system)
        self._completion: Relaxation | None = None
        self._guide = system.rounded(np.zeros(len(system.columns)))
        self._effort, self._scips_points, self._nearest_due = 1, 0, parameters.points_before_nearest
        self._pauses: defaultdict[str, tuple[int, int]] = defaultdict(lambda: (0, 0))
        """By method: the trials that it still sits out, and the length of its next pause."""

    def refute(self, rows: Flags) -> Verdict | None:
        """Try the methods that name the rows of their proof. The LP may find a point instead."""
        return (
            self._unless_paused(self._propagate, rows)
            or self._unless_paused(self._probe, rows)
            or self._solve_lp(rows)
            or self._unless_paused(self._add_equations, rows)
        )

    def decide(self, rows: Flags, effort: int) -> Verdict:
        """With no `effort`, SCIP is not asked."""
        self._effort = max(1, effort)
        return (
            self.refute(rows)
            or self._complete(rows)
            or self._unless_paused(self._search, rows)
            or (self._solve_mip(rows) if effort else Undecided(is_final=False))
        )

    def prepare_for(self, rows: Flags) -> None:
        """Tell it the infeasible rows, of which the next trial lacks a few."""
        system, parameters = self.system, self._parameters
        if self._scips_points < self._nearest_due or system.integer.all():
            return
        self._nearest_due *= 1 + parameters.points_before_nearest
        part = system.subset(rows, np.ones(len(system.columns), np.bool_))
        point = mip.nearest_point(part, self._limits, parameters.nodes_for_nearest)
        if point is not None:
            self._completion = Relaxation(system.with_integers_at(point))

    def _unless_paused(self, method: _Method, rows: Flags) -> Verdict | None:
        left, length = self._pauses[name := method.__name__]
        if left:
            self._pauses[name] = left - 1, length
            return None
        verdict, longer = method(rows), min(2 * length + 1, self._parameters.longest_pause)
        self._pauses[name] = (0, 0) if verdict else (length, longer)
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
        found = self._relaxation.decide(rows, self._limits)
        if isinstance(found, Certificate):
            return Refuted(found.multipliers != 0, True)
        if found is not None:
            self._guide = found
        guide, tolerance = self._guide, self.system.origin.tolerance
        raised = np.where(
            self.system.integer, np.ceil(guide - tolerance), guide
        )  # opens each big M
        return self._checked(guide, rows) or self._checked(raised, rows)

    def _add_equations(self, rows: Flags) -> Refuted | None:
        core = odd_equations(self.system, rows)
        return None if core is None else Refuted(core, True)

    def _complete(self, rows: Flags) -> Feasible | None:
        """Keep the integers of the nearest point, and let the LP move the rest."""
        found = self._completion and self._completion.decide(rows, self._limits)
        return self._checked(found, rows) if isinstance(found, np.ndarray) else None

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
        columns, nodes = self.system.columns_in(rows), self._effort * self._parameters.nodes
        part = self.system.subset(rows, columns)
        status, found = mip.solve(part, self._limits, nodes, is_quick=self._effort == 1)
        if found is not None:
            self._scips_points += 1
            point = self._widened(found, columns)
            return self._checked(point, rows) or Feasible(point, ~rows)  # as SCIP has checked it
        if status == "infeasible":
            return Refuted(rows, False)
        return Undecided(is_final=status not in ("totalnodelimit", "timelimit"))

    def _widened(self, values: Reals, columns: Flags) -> Reals:
        point = self.system.rounded(self._guide)
        point[columns] = values
        return point

    def _checked(self, point: Reals, rows: Flags) -> Feasible | None:
        system = self.system
        point = system.rounded(point)
        broken = system.broken_rows(point)
        return None if np.any(broken & rows) else Feasible(point, broken)
