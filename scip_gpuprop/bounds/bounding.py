"""A dual bound that rises step by step, and is valid after each."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from time import perf_counter

import numpy as np

from .._arrays import Reals
from ..backends.interface import Box
from ..engine import Prepared
from ..errors import GpuError
from ..options import Options
from ..problem import Problem, csr_of, size_of
from ..result import Status
from .certificate import Certificate, Certifier
from .choice import Placement
from .cutoff import CutoffRows
from .objective import rounded_up, step_of, sum_down
from .pdhg import Pdhg
from .view import Lp


@dataclass(frozen=True)
class BoundingParameters:
    least_propagation: int = 300_000
    propagation_passes: int = 200
    """What the first propagation may take at any size, and besides in passes over the matrix."""
    engine_passes: int = 5
    """What a propagation and what its set-up count as."""
    step_work: int = 2_000_000
    work_per_call: int = 20_000
    """What the lines of Python around a certificate or a propagation take."""
    growth: float = 1.15
    """Of the iterations, from one certificate to the next. They also get as much work as it."""
    accuracy: float = 1e-5
    feasibility: float = 1e-6
    """It has converged at this relative gap to a point with this relative violation."""
    least_gain: float = 1e-4
    patience: float = 4
    least_patience: int = 3000
    """Or at a rough point, when the iterations since such a gain are so many times those before."""
    rough: float = 1e-3
    headroom: float = 0.5
    sane: float = 0.5
    """Once the error is below `sane`, a trial cutoff lies `headroom` above the dual value."""
    first_rise: float = 0.002
    most_trials: int = 10
    """In the end, propagation tries to refute so many cutoffs, the first this far above."""


class Bounding:
    """Values are in the problem's own sense. Within, costs are minimised, without the offset."""

    def __init__(
        self,
        problem: Problem,
        options: Options,
        placement: Placement | None = None,
        parameters: BoundingParameters | None = None,
    ) -> None:
        self._problem, self._options = problem, options
        self._parameters = parameters or BoundingParameters()
        self._placement = placement or Placement(options)
        self._sign = -1 if problem.maximize else 1
        box = problem.lower, problem.upper
        sides, cost = (problem.lhs, problem.rhs), self._sign * problem.objective
        self._lp, self._step = Lp(csr_of(problem), sides, box, cost), 0.0
        self._value, self._best = -math.inf, Certificate(-math.inf, sides[0][:0], cost, box)
        self._best_up_to = math.inf  # the cost up to which solutions lie in that certificate's box
        self._trial: tuple[float, Box | None] | None = None
        self._cutoff, self._cutoff_box = math.inf, box
        self._steps = self._run()
        self.deadline = math.inf
        """By ``perf_counter``, for the propagation within a step."""
        self.work = self.iterations = 0
        self.is_finished = False
        self.backend = "cpu"

    @property
    def value(self) -> float:
        """No solution is better. It is infinite without a bound, and for an infeasible problem."""
        return self._sign * sum_down(self._value, self._sign * self._problem.offset) + 0.0

    @property
    def is_infeasible(self) -> bool:
        return self._value == math.inf

    @property
    def duals(self) -> Reals:
        """The change of the objective for a rise of each row's side."""
        duals = self._best.duals
        return self._sign * duals + 0.0 if duals.size else np.zeros(len(self._problem.lhs))

    def step(self) -> None:
        self.is_finished = next(self._steps, True) is not None

    def box_for(self, cutoff: float | None) -> Box:
        """Return a box that holds all solutions as good as the cutoff, and learn from it."""
        if cutoff is None or self.is_infeasible:
            return self._lp.box
        offset = self._sign * self._problem.offset
        cost = -sum_down(-self._sign * cutoff, offset) + 4 * math.ulp(max(abs(cutoff), abs(offset)))
        if cost < self._value:
            return self._cutoff_box if cost <= self._cutoff else self._lp.box
        box = self._propagate(self._rows_for(cost), cost)
        self._cutoff, self._cutoff_box = cost, box or self._lp.box
        if box and self._best.duals.size:
            self._take(self._certifier.certify(self._best.duals, box), up_to=cost)
        return self._cutoff_box

    def _run(self) -> Iterator[None]:
        problem, parameters, options = self._problem, self._parameters, self._options
        work = parameters.least_propagation + parameters.propagation_passes * size_of(problem)
        engine = Prepared(problem, replace(options.on_cpu(), max_work=work))
        engine.limit_time(self._seconds_left())
        status, box = engine.propagate_widened(problem.lower, problem.upper)
        del engine
        self.work += 2 * parameters.engine_passes * size_of(problem)
        if status is Status.INFEASIBLE:
            self._value = math.inf
            return
        self._lp, self._cutoff_box = self._lp._replace(box=box), box
        self._step = _objective_step(problem)
        self._certifier = Certifier(self._lp, problem.integer, options.feasibility_tolerance)
        self._take(self._certifier.certify(np.zeros(len(problem.lhs)), box))
        yield
        try:
            yield from self._solve(self._placement.pdhg_for(self._lp))
        except GpuError as error:
            self._placement.give_up_gpu(error)
            yield from self._solve(self._placement.pdhg_for(self._lp))
        yield from self._refute_cutoffs()

    def _solve(self, pdhg: Pdhg) -> Iterator[None]:
        parameters, self.backend = self._parameters, pdhg.runner.name
        due = due_work = gained_at = 0
        gained_to, last = self._value, pdhg.dual()
        while not self.is_infeasible:
            is_checked = pdhg.advance(parameters.step_work)
            self.work, self.iterations = self.work + pdhg.take_work(), pdhg.iterations
            if math.isinf(pdhg.check.error):
                return
            is_exact = pdhg.check.error <= parameters.feasibility
            if is_checked and ((pdhg.iterations >= due and self.work >= due_work) or is_exact):
                duals, before = pdhg.dual(), self.work
                self._certify(pdhg, duals, last)
                last = duals
                due, due_work = int(parameters.growth * pdhg.iterations), 2 * self.work - before
                if self._value - gained_to > parameters.least_gain * abs(self._value):
                    gained_at, gained_to = pdhg.iterations, self._value
                if self._has_converged(pdhg, gained_at):
                    return
            yield

    def _has_converged(self, pdhg: Pdhg, gained_at: int) -> bool:
        parameters, primal = self._parameters, pdhg.check.primal_value
        is_near = self._value >= primal - parameters.accuracy * abs(primal)
        patience = parameters.least_patience + parameters.patience * gained_at
        return (
            (is_near and pdhg.check.violation <= parameters.feasibility)
            or (pdhg.iterations - gained_at > patience and pdhg.check.error <= parameters.rough)
            or pdhg.check.error == 0
        )

    def _certify(self, pdhg: Pdhg, duals: Reals, last: Reals) -> None:
        certifier, check, parameters = self._certifier, pdhg.check, self._parameters
        is_apart = check.dual_value > check.primal_value and check.violation > parameters.rough
        if is_apart and (certifier.refutes(duals - last) or certifier.refutes(duals)):
            self._value = math.inf
        if check.estimate > self._best.value:
            self._take(certifier.certify(duals, self._lp.box))
        hoped = check.dual_value - parameters.accuracy * abs(check.dual_value)
        if certifier.has_wide_columns and self._value < hoped:
            self._take(certifier.certify_repaired(duals, pdhg.primal()))
        if certifier.has_wide_columns and self._value < hoped and check.error < parameters.sane:
            cost, box = self._trial_for(check.dual_value)
            if box:
                self._take(certifier.certify(duals, box), up_to=cost)
        self.work, certifier.work = self.work + certifier.work + parameters.work_per_call, 0

    def _trial_for(self, estimate: float) -> tuple[float, Box | None]:
        """A solution either costs more than a trial cutoff, or lies in the box that it gives."""
        room = self._parameters.headroom * abs(estimate)
        if self._trial is None or not estimate < self._trial[0] <= estimate + 10 * room:
            cost = estimate + room
            self._trial = cost, self._propagate(self._new_rows(None), cost)
        return self._trial

    def _refute_cutoffs(self) -> Iterator[None]:
        """Rounding can lift the bound above the LP's value. The rise doubles, and then halves."""
        if math.isinf(self._value) or not self._problem.integer.any() or not self._lp.cost.any():
            return
        parameters, rows, has_failed = self._parameters, self._rows_for(self._value), False
        up_to = self._best_up_to  # for which these rows hold, whatever `box_for` learns meanwhile
        rise = max(parameters.first_rise * abs(self._value), self._step / 2)
        for trial in range(parameters.most_trials):
            yield
            if self._propagate(rows, min(self._value + rise, up_to)):
                if trial == 0:
                    return
                has_failed = True
            rise *= 0.5 if has_failed else 4

    def _rows_for(self, cost: float) -> CutoffRows:
        is_usable = self._best.value > -math.inf and cost <= self._best_up_to
        return self._new_rows(self._best if is_usable else None)

    def _new_rows(self, certificate: Certificate | None) -> CutoffRows:
        self._count_engine()
        tolerance = self._options.feasibility_tolerance
        return CutoffRows(self._lp, self._problem.integer, tolerance, certificate)

    def _propagate(self, rows: CutoffRows, cost: float) -> Box | None:
        self._count_engine()
        if (box := rows.propagate(cost, self._seconds_left())) is None:
            self._raise_to(cost)
        return box

    def _count_engine(self) -> None:
        self.work += self._parameters.engine_passes * self._lp.size + self._parameters.work_per_call

    def _take(self, certificate: Certificate, up_to: float = math.inf) -> None:
        value = min(certificate.value, up_to)
        if value > min(self._best.value, self._best_up_to) or not self._best.duals.size:
            self._best, self._best_up_to = certificate, up_to
        self._raise_to(value)

    def _raise_to(self, value: float) -> None:
        if self._step:
            value = rounded_up(value, self._step, self._options.feasibility_tolerance)
        self._value = max(self._value, value)

    def _seconds_left(self) -> float | None:
        return None if math.isinf(self.deadline) else max(self.deadline - perf_counter(), 0)


def _objective_step(problem: Problem) -> float:
    """Return what the costs of all solutions are multiples of, or 0."""
    is_priced = problem.objective != 0
    is_integral = is_priced.any() and problem.integer[is_priced].all()
    return step_of(np.abs(problem.objective[is_priced])) if is_integral else 0.0
