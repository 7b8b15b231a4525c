"""The pending solution, and the only way for a solution into SCIP.

SCIP never checks a solution twice, so one that it had from the start would survive the rows that
the user adds later. Its presolving is also less reliable with a cutoff bound. So a solution is
submitted only where a heuristic may run, at a stop in presolving, and after the solve. The user's
own start comes before the solve, as it would by ``addSol``.
"""

from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

import numpy as np
from pyscipopt import Model

from ... import _core
from ..._arrays import Reals
from ...bounds.objective import GapLimit
from ...libscip import api
from ...libscip.dual_bounds import gap_limits, give_dual_bound
from ...libscip.extraction import take_snapshot
from ...libscip.intent import allows_dual_reductions, users_plugins
from ...libscip.settings import seconds_left
from ...libscip.snapshot import Objective, Snapshot
from ...libscip.starts import as_scip_solution, room_for
from ...problem import Problem, core_matrix, to_problem
from ...search.model_start import AnyStart, model_start
from .history import History, improvement

NAME = "gpusearch"

_FAR = 1e8  # the search follows a ray for about ten times as far


class Moment(Enum):
    TOO_EARLY = auto()
    """A solution stays pending."""
    IN_SOLVE = auto()
    AT_STOP = auto()


class Pending(NamedTuple):
    point: Reals
    """In the original columns."""
    value: float


class Incumbents:
    """For one transformed problem. It reads from SCIP only once it is used."""

    def __init__(self, model: Model, history: History) -> None:
        self._model, self.history = api.weakly(model), history
        self.pending: Pending | None = None
        self.may_be_changed = False
        """Whether the solve has paused, or the transformed problem has columns of the user's."""

    @staticmethod
    def submit_start(model: Model, start: AnyStart, seconds: float | None) -> str:
        """Return what became of it, in words. By default, ``limits/time`` limits its search."""
        made = model_start(model, start, seconds_left(model) if seconds is None else seconds)
        with room_for(model, len(made.points)):
            for point in made.points:
                model.addSol(as_scip_solution(model, point, made.is_hint))
        return made.verdict

    @cached_property
    def original(self) -> Snapshot:
        return take_snapshot(self._model, transformed=False)

    @cached_property
    def problem(self) -> Problem:
        """The original one."""
        return to_problem(self.original, objective=self._objective)

    @property
    def has_users_constraints(self) -> bool:
        return self._users_plugins is None or "Conshdlr" in self._users_plugins

    @property
    def is_original_current(self) -> bool:
        """Whether the user has had no chance to change the transformed problem."""
        return not self.may_be_changed and self._users_plugins == {}

    @property
    def primal_bound(self) -> float:
        """With the pending solution."""
        scips = float(self._model.getPrimalbound())
        is_ours = self.pending and self.history.is_better(self.pending.value, scips)
        return self.pending.value if self.pending and is_ours else scips

    def offer(self, snapshot: Snapshot, point: Reals, moment: Moment) -> bool:
        """Submit a point of the transformed problem, or hold it. Return whether it is feasible."""
        if self._may_submit(snapshot, point, moment):
            return self._submit(snapshot, point)
        # The user's constraint handler may count on a first call after presolving.
        if not (self.has_users_constraints or snapshot.is_solution(point)):
            return False
        original = snapshot.values_in(self.original, point)
        self.hold(original, self.history.clock.read(self._model))
        return True

    def hold(self, point: Reals, seconds: float) -> None:
        """Keep a point of the original problem, if it is the best so far."""
        value = self._value_of(point)
        if self.history.is_better(value, self.primal_bound):
            self.pending = Pending(point, value)
            self.history.of_search.append(improvement(seconds, value, NAME))

    def discard(self) -> None:
        if self.pending:
            self.pending, self.history.of_search = None, []

    def submit_pending(self, moment: Moment) -> Reals | None:
        """Return it in the transformed columns if it has failed, or must wait in a solve."""
        if self.pending is None:
            return None
        (point, value), presolved = self.pending, take_snapshot(self._model, transformed=True)
        mapped = self.original.values_in(presolved, point).clip(presolved.lower, presolved.upper)
        if not self._may_submit(presolved, mapped, moment):
            return None if moment is Moment.AT_STOP else mapped
        # SCIP's improvement heuristics pass over a solution that is in the original columns.
        is_accepted = self._is_feasible(presolved, mapped) and self._submit(presolved, mapped)
        # SCIP's own presolving may cut a solution off, but leaves it valid.
        if self.is_original_current and self.history.is_better(value, self._model.getPrimalbound()):
            is_accepted |= self._submit(self.original, point)
        self.pending, found = None, self.history.of_search
        if self.has_users_constraints or not (is_accepted or allows_dual_reductions(self._model)):
            self.history.of_search = found[-1:] if is_accepted else []  # the rest may be infeasible
        return None if is_accepted else mapped

    def meets_gap(self) -> bool:
        """Whether the best solution and our own dual bound would end the solve."""
        bounds, model = self.history.dual_bounds, self._model
        limits = bounds and (self.pending or model.getNSols()) and gap_limits(model)
        return bool(limits and GapLimit(*limits).is_met(self.primal_bound, bounds[-1][1]))

    def submit_bound(self) -> None:
        """Only where the solve ends, so that it does not change SCIP's path."""
        if bounds := self.history.dual_bounds:
            give_dual_bound(self._model, bounds[-1][1])

    def _submit(self, snapshot: Snapshot, point: Reals) -> bool:
        return snapshot.try_solution(point, NAME)

    def _may_submit(self, snapshot: Snapshot, point: Reals, moment: Moment) -> bool:
        """With an incumbent, SCIP can call a model with an unbounded LP solved.

        At a stop the user wants a solution, so only a sign of a ray keeps it back.
        """
        model, is_at_stop = self._model, moment is Moment.AT_STOP
        if moment is Moment.TOO_EARLY:
            return False
        costs = snapshot.objective().values
        cheapest = np.where(costs > 0, snapshot.lower, snapshot.upper)
        is_open = np.isinf(cheapest) & (costs != 0)
        if not (is_open.any() and model.isInfinity(abs(model.getDualbound()))):
            return True
        return is_at_stop and model.getNTotalNodes() <= 1 and abs(point[is_open]).max() < _FAR

    def _is_feasible(self, presolved: Snapshot, point: Reals) -> bool:
        """SCIP's tolerance grows with a side, and presolving may have moved the point that far."""
        if not presolved.is_solution(point):
            return False
        return self._meets_rows(self.problem, presolved.values_in(self.original, point)) and (
            self.is_original_current or self._meets_rows(to_problem(presolved), point)
        )

    def _meets_rows(self, problem: Problem, point: Reals) -> bool:
        point, tolerance = np.where(problem.integer, point.round(), point), self._model.feastol()
        return _core.is_solution(
            core_matrix(problem), problem.lower, problem.upper, point, tolerance
        )

    def _value_of(self, point: Reals) -> float:
        return float((self._objective.values * point).sum()) + self._objective.offset

    @cached_property
    def _objective(self) -> Objective:
        return self.original.objective()

    @cached_property
    def _users_plugins(self) -> dict[str, list[str]] | None:
        return users_plugins(self._model)
