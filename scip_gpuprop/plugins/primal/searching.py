"""The search on SCIP's own core, on the transformed problem as it stands at one moment."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from time import perf_counter

from pyscipopt import Model

from ..._arrays import Reals
from ...libscip import api
from ...libscip.dual_bounds import in_users_terms
from ...libscip.extraction import take_snapshot
from ...libscip.settings import seconds_left
from ...options import Options
from ...problem import csr_of, size_of, to_problem
from ...search.logic import KINDS, Logic
from ...search.portfolio import Portfolio
from ...search.simplex import work_per_iteration
from . import budget as budgets
from .budget import Budget
from .incumbents import Incumbents, Moment

_SCIP_WORK_PER_SIMPLEX_WORK = 2  # cuts, propagation and its own heuristics come on top
_MOST_REJECTIONS = 5  # in a row, by constraints that we cannot see


class ModelSearch:
    """Starts from SCIP's incumbent, and offers each better solution to `incumbents`."""

    def __init__(
        self, model: Model, incumbents: Incumbents, budget: Budget, options: Options, seed: int
    ) -> None:
        self._model, self._incumbents, self._budget = api.weakly(model), incumbents, budget
        self._snapshot = take_snapshot(model, transformed=True)
        problem = to_problem(self._snapshot)
        logic = Logic(self._snapshot.logic_groups() if problem.skipped.keys() & KINDS else b"")
        options = replace(options.on_cpu(), threads=1)  # CUDA is not to start on SCIP's core
        self.portfolio = Portfolio(problem, options, seed, logic=logic)
        self.size, self._costs = size_of(problem), problem.objective
        self.iteration_work = _SCIP_WORK_PER_SIMPLEX_WORK * work_per_iteration(csr_of(problem))
        self._known_best, self._rejections = -1, 0
        self._pace: budgets.Pace | None = None

    def run_first(
        self, is_presolved: bool, moment: Moment, between_steps: Callable[[], object]
    ) -> None:
        gains: list[float] = []
        while not self._is_over and budgets.has_further_step(
            self._budget, gains, self.size, self._has_solution, is_presolved
        ):
            between_steps()
            gains.append(self._run(budgets.step_work(self._budget, self.size), moment))

    @property
    def expects_long_lp(self) -> bool:
        return self.portfolio.lp_work >= self._budget.least_lp

    def bound_before_lp(self) -> None:
        model, incumbents, portfolio = self._model, self._incumbents, self.portfolio

        def has_ended() -> bool:
            if math.isfinite(bound := portfolio.bounding.value):
                # Presolving may have cut off all that is no better than SCIP's incumbent.
                ours, scips = in_users_terms(model, bound), model.getPrimalbound()
                history = incumbents.history
                history.note_bound(scips if history.is_better(scips, ours) else ours)
            return incumbents.meets_gap() or api.is_stopped(model)

        if self.expects_long_lp and api.any_version():
            work = budgets.work_of_bound(self._budget, portfolio.lp_work, self.size)
            portfolio.prove(work, perf_counter() + seconds_left(model), has_ended)
            has_ended()
            portfolio.seek_bound()

    def run_before_lp(self, moment: Moment) -> None:
        while not self._is_over:
            last = budgets.work_before_lp(self._budget, self.portfolio.lp_work, self._has_solution)
            if self.portfolio.work >= last or not self._is_far_from_lp():
                return
            if self._incumbents.meets_gap():
                return
            before = self.portfolio.work
            self._run(budgets.step_work(self._budget, self.size), moment)
            if self.portfolio.work == before:  # a limit has ended the solve
                return

    def catch_up(
        self, due: float, scips_work: float, has_lp: bool, moment: Moment, has_workers: bool
    ) -> float:
        """Make the calls that fell due during SCIP's last LP or cuts, and return `next_due`."""
        due = max(due, scips_work - (0 if has_workers else self._budget.most_arrears))
        while True:
            before = self.portfolio.work
            self.run_in_tree(has_lp, moment)
            due = self.next_due(due, has_workers)
            if due > scips_work or self.portfolio.work == before:
                return due

    def run_in_tree(self, has_lp: bool, moment: Moment) -> None:
        assert self._pace
        if has_lp:
            self.portfolio.guide_by(self._snapshot.solution_values(of_lp=True))
        gain = self._run(self._pace.next_call, moment)
        self._pace = budgets.pace_after(self._budget, self._pace, self.portfolio.work, gain)

    def next_due(self, scips_work: float, has_workers: bool) -> float:
        """Return SCIP's work at which to call `run_in_tree`."""
        self._pace = self._pace or budgets.first_pace(self._budget, self.size, self.portfolio.work)
        gap = _gap(self._incumbents.primal_bound, self._model.getDualbound())
        state = scips_work, gap, self._has_solution, has_workers
        span = budgets.work_until_next_call(self._budget, self._pace, *state)
        return float("inf") if self._is_over else scips_work + span

    def repair(self, point: Reals) -> None:
        """Go on although SCIP has stopped, up to a first solution."""
        budget = self._budget
        self.portfolio.start_from(point)
        self._run(budget.most_steps * budgets.step_work(budget, self.size), Moment.AT_STOP)

    @property
    def _is_over(self) -> bool:
        return self.portfolio.is_finished or self._rejections >= _MOST_REJECTIONS

    @property
    def _has_solution(self) -> bool:
        return bool(self._incumbents.pending or self._model.getNSols())

    def _is_far_from_lp(self) -> bool:
        """By the search's own, rough LP solution."""
        best, relaxed = self.portfolio.best, self.portfolio.lp_solution
        if best is None or relaxed is None:
            return True
        values = (float((self._costs * point).sum()) for point in (best, relaxed))
        return _gap(*values) > self._budget.open_gap

    def _run(self, work: int, moment: Moment) -> float:
        """Return the relative gain of the primal bound: 1 for a first solution."""
        model, before = self._model, self._incumbents.primal_bound
        is_repair, offer = moment is Moment.AT_STOP, partial(self._offer_best, moment)

        def must_stop() -> bool:
            has_gained = is_repair and self._incumbents.primal_bound != before
            is_stopped = not is_repair and api.is_stopped(model)
            return has_gained or is_stopped or self._rejections >= _MOST_REJECTIONS

        if model.getNSols() and model.getNBestSolsFound() != self._known_best:
            self.portfolio.adopt(self._snapshot.solution_values(of_lp=False))
        seconds = self._budget.repair_seconds if is_repair else seconds_left(model)
        self.portfolio.run(work, perf_counter() + seconds, offer, must_stop)
        self._known_best = model.getNBestSolsFound()
        return _gap(before, self._incumbents.primal_bound)

    def _offer_best(self, moment: Moment) -> None:
        point = self.portfolio.best
        assert point is not None
        if self._incumbents.offer(self._snapshot, point, moment):
            self._rejections = 0
        else:
            self._rejections += 1
            self.portfolio.reject()


def _gap(value: float, bound: float) -> float:
    return min(abs(value - bound) / max(abs(value), abs(bound), 1e-9), 1.0)
