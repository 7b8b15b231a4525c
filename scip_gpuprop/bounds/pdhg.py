"""The control of the first-order method: its checks, restarts and weights.

``kernels/lp/steps.h`` has the iteration. Each row and column has a weight, which follows how far
its value has moved, and the steps follow from the weights. So an idle row such as ``x <= y`` does
not shorten the steps of its columns, nor does a column that rests at a bound those of its rows.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .. import _core
from .._arrays import Reals
from ..backends.cuda.structs import Struct
from ..backends.interface import Box
from .runners import CpuRunner, RunnerFactory
from .view import COLUMNS, FAR, REWEIGHTING, ROWS, Floats, Laid, Lp, Tally

_STILL = 1e-20  # a squared distance below this is no move


@dataclass(frozen=True)
class PdhgParameters:
    scaling_passes: int = 3
    least_between_checks: int = 20
    most_between_checks: int = 200
    checks_per_run: int = 20
    """Within those limits, a check comes after this fraction of the iterations so far."""
    check_work: int = 15_000
    """What a check's lines of Python take. On a small LP, up to twice the least iterations pay."""
    longest_cycle: float = 0.2
    """A restart is due when the last one is longer ago than this share of all iterations."""
    sufficient_fall: float = 0.2
    necessary_fall: float = 0.8
    """Or when a step's length has fallen to the first share, or to the second and then rises."""
    smoothing: float = 0.5
    """The share of a line's new weight that comes from its move."""
    weights: tuple[float, float] = (0.03, 1000)
    """The least and the largest, over the first."""
    balance: float = 0.7
    """The dual distance that the primal weight aims at, over the primal distance."""
    balancing: float = 0.8
    """The power of that ratio by which the primal weight changes."""
    cold_change: float = 100
    warm_change: float = 2
    """Limit that change. After a warm start, restarts come too soon to tell much."""
    idle_change: float = 4
    """Where one side has not moved."""
    widest_weight: float = 1e7
    usual_sides: float = 0.9
    largest_side: float = 10
    """In the norm of the sides, none counts for more than this multiple of that quantile."""
    set_up_passes: int = 4
    """The work of the set-up, in times the LP's size."""
    gpu_speed: int = 120
    launch_work: int = 1500
    """An H100 is about so many times as fast as a core, and its launches take this work besides."""


class Check(NamedTuple):
    error: float
    """The largest of the relative errors: primal, dual, and the gap. Infinite if it diverges."""
    violation: float
    """The relative primal error."""
    primal_value: float
    dual_value: float
    """The dual bound, apart from reduced costs that have no bound near the point."""
    estimate: float
    """The dual bound, apart from infinite terms. It grows without end on an infeasible LP."""


class Pdhg:
    """Its solutions are rough, in single precision. Vectors go in and out in the LP's own terms."""

    parameters = PdhgParameters()

    def __init__(
        self, lp: Lp, make_runner: RunnerFactory = CpuRunner, counts_gpu_time: bool = False
    ) -> None:
        """Unless `counts_gpu_time`, work is counted as on the CPU, so a limit on it ends alike."""
        *laid, lhs, rhs = _core.lay_out_lp(
            lp.matrix(), *lp.box, self.parameters.scaling_passes, lp.size > 20_000
        )
        sides = [Laid(*each) for each in laid]
        self.runner = make_runner(sides)
        self._origins, self._scales = [s.origin for s in sides], [s.scale for s in sides]
        self._lp, self._primal_weight = lp, 1.0
        # Its entries stream by, and cost far less than those that a search visits at random.
        self._iteration_work = 20 + sides[ROWS].values.size // 10 + (len(lhs) + self.columns) // 6
        if self.runner.name == "cuda" and counts_gpu_time:
            on_gpu = self._iteration_work // self.parameters.gpu_speed
            self._iteration_work = on_gpu + self.parameters.launch_work
        self.iterations = 0
        """Since the last start."""
        self._work = self.parameters.set_up_passes * lp.size
        self.runner.put(ROWS, "lower", lhs)
        self.runner.put(ROWS, "upper", rhs)
        self._put_costs(lhs, rhs)
        for side, each in enumerate(sides):
            self.runner.put(side, "weight", np.ones(each.padded, np.float32))
        self.runner.set_steps()
        self.set_box(lp.box)
        self.start_from(np.zeros(len(lp.cost)), np.zeros(lp.rows.shape[0]))

    @property
    def columns(self) -> int:
        """Those that the first box has not fixed."""
        return len(self._origins[COLUMNS])

    def set_box(self, box: Box) -> None:
        """Go on within a part of the first box. Only the bounds are sent."""
        self._lp = self._lp._replace(box=box)
        for name, bounds in zip(("lower", "upper"), box, strict=True):
            scaled = bounds[self._origins[COLUMNS]] / self._scales[COLUMNS]
            scaled[np.abs(scaled) >= FAR] *= np.inf
            self.runner.put(COLUMNS, name, scaled.astype(np.float32))
        self._work += self.columns

    def start_from(self, primal: Reals, dual: Reals, primal_weight: float | None = None) -> None:
        """With a `primal_weight`, which another run has given, the start counts as warm."""
        for side, values in enumerate((primal.clip(*self._lp.box), dual / self._cost_unit)):
            scaled = (values[self._origins[side]] / self._scales[side]).clip(-FAR, FAR)
            floats = scaled.astype(np.float32)
            for name in ("stepped", "anchor", "current"):
                self.runner.put(side, name, floats)
        self.iterations = self._in_cycle = 0
        self._next_check, self._widest_change = 0, self.parameters.cold_change
        self.check = Check(1, 1, math.inf, -math.inf, -math.inf)
        if primal_weight is not None:
            self.run_on(primal_weight / self.primal_weight)

    def run_on(self, change: float = 1) -> None:
        """Start warm from the point of the last check, with this change of the primal weight."""
        self._reweigh([(1, 0), (1, 0)], change)
        self.iterations = self._in_cycle = self._next_check = 0
        self._widest_change = self.parameters.warm_change

    def advance(self, work: int) -> bool:
        """Iterate for about this work, at most up to the next check. Return if that is made.

        `check` and the vectors below are those of the last one, however the iterations are split.
        """
        parameters, runner = self.parameters, self.runner
        if self.iterations == self._next_check:
            span = min(self.iterations // parameters.checks_per_run, parameters.most_between_checks)
            least = parameters.least_between_checks
            paying = min(parameters.check_work // self._iteration_work, 2 * least)
            self._next_check += max(span, least, paying)
        left = self._next_check - self.iterations
        is_measured = self._in_cycle == 0 and left < parameters.longest_cycle * self._next_check
        count = 1 if is_measured else min(max(work // self._iteration_work, 1), left)
        runner.iterate(self._in_cycle, self._in_cycle + count, is_measured or count == left)
        if self._in_cycle == 0:
            first = _step_length(runner.tally(multiplies=False)) if is_measured else 0.0
            self._first_length = self._last_length = first
        self.iterations += count
        self._in_cycle += count
        self._work += count * self._iteration_work
        if count == left:
            self._check()
        return count == left

    def take_work(self) -> int:
        """Return the work since the last call."""
        work, self._work = self._work, 0
        return work

    @property
    def primal_weight(self) -> float:
        """About the ratio of the dual steps to the primal ones."""
        return self._primal_weight * self._cost_unit

    def primal(self) -> Reals:
        lower, upper = self._lp.box
        values = lower.copy()
        values[self._origins[COLUMNS]] = self._unscaled(COLUMNS)
        return values.clip(lower, upper, out=values)

    def dual(self) -> Reals:
        """A positive multiplier is for a left side. Each fits a float, so many sums are exact."""
        duals, laid = np.zeros(self._lp.rows.shape[0]), self._unscaled(ROWS)
        laid *= self._cost_unit
        laid[np.isnan(laid)] = 0
        duals[self._origins[ROWS]] = laid.clip(-FAR, FAR, out=laid).astype(np.float32)
        return duals

    def firmness(self) -> Reals:
        """How firmly each column is held at a bound: the size of its scaled reduced cost, or 0."""
        names = "cost", "product", "stepped", "lower", "upper"
        cost, product, values, lower, upper = (self.runner.get(COLUMNS, name) for name in names)
        is_held = (values == np.where(cost > product, lower, upper)) & (lower < upper)
        firmness = np.zeros(len(self._lp.cost))
        firmness[self._origins[COLUMNS]] = (np.abs(cost - product) * is_held)[: self.columns]
        return firmness

    def _put_costs(self, lhs: Floats, rhs: Floats) -> None:
        """They get the norm of the sides, so that the primal weight starts at 1."""
        lp, origin = self._lp, self._origins[COLUMNS]
        costs = lp.cost[origin] * self._scales[COLUMNS]
        self._has_costs = bool(costs.any())
        # Without costs, the error is the share that is left of the violation at the origin.
        sides = np.where(np.isinf(lhs), rhs, lhs) if self._has_costs else np.clip(0, lhs, rhs)
        sizes = np.abs(sides[np.isfinite(sides) & (sides != 0)], dtype=np.float64)
        if self._has_costs and sizes.size:  # one side of 1e10 would hide all other violations
            usual = int(self.parameters.usual_sides * (sizes.size - 1))
            sizes = np.minimum(
                sizes, self.parameters.largest_side * np.partition(sizes, usual)[usual]
            )
        self._norm = 1 + _norm(sizes)
        self._cost_unit = _norm(costs) / self._norm or 1.0
        self.runner.put(COLUMNS, "cost", (costs / self._cost_unit).astype(np.float32))
        fixed = lp.box[0].copy()
        fixed[origin] = 0
        self._offset = float((lp.cost * fixed).sum())

    def _unscaled(self, side: int) -> Reals:
        laid = self.runner.get(side, "stepped")[: len(self._origins[side])]
        return np.multiply(laid, self._scales[side], dtype=np.float64)

    def _check(self) -> None:
        parameters, tallies = self.parameters, self.runner.tally(multiplies=True)
        columns, rows = tallies
        self._work += 2 * self._iteration_work + self.parameters.check_work // 2
        if not math.isfinite(sum(columns) + sum(rows)):
            self.check = self.check._replace(error=math.inf)
            return
        primal, dual = columns.primal_value, columns.dual_value + rows.dual_value
        error = violation = math.sqrt(rows.violation) / self._norm
        if self._has_costs:
            gap = abs(primal - dual) / (1 + abs(primal) + abs(dual))
            error = max(violation, math.sqrt(columns.violation) / self._norm, gap)
        values = primal, dual, columns.estimate + rows.estimate
        self.check = Check(error, violation, *(v * self._cost_unit + self._offset for v in values))
        length, first = _step_length(tallies), self._first_length
        if (
            length <= parameters.sufficient_fall * first
            or self._last_length < length <= parameters.necessary_fall * first
            or self._in_cycle >= parameters.longest_cycle * self.iterations
        ):
            self._restart(columns, rows)
        self._last_length = length

    def _restart(self, columns: Tally, rows: Tally) -> None:
        parameters, widest = self.parameters, self._widest_change
        if min(columns.distance, rows.distance) > _STILL:
            ratio = parameters.balance * math.sqrt(rows.distance / columns.distance)
            change = ratio**parameters.balancing
        else:
            change = parameters.idle_change ** (
                (rows.distance > _STILL) - (columns.distance > _STILL)
            )
        # A side's weights keep their mean, in the metric of the steps.
        share = parameters.smoothing
        mixes = [
            (1 - share, share * each.mass / each.travel) if each.distance > _STILL else (1.0, 0.0)
            for each in (columns, rows)
        ]
        self._reweigh(mixes, min(max(change, 1 / widest), widest))
        self._in_cycle = 0

    def _reweigh(self, mixes: list[tuple[float, float]], change: float) -> None:
        """Restart, with the primal weight times `change`. The rows' weights carry that."""
        widest, old = self.parameters.widest_weight, self._primal_weight
        self._primal_weight = new = min(max(old * change, 1 / widest), widest)
        primal, dual = mixes
        self.runner.restart(self._reweighting(primal, 1, 1), self._reweighting(dual, old, new))
        self.runner.set_steps()
        self._work += 2 * self._iteration_work + self.parameters.check_work // 2

    def _reweighting(self, mix: tuple[float, float], old: float, new: float) -> Struct:
        keep, gain = (min(each * new / old, FAR) for each in mix)
        least, most = (each * new for each in self.parameters.weights)
        return np.array([(keep, gain, least, most)], REWEIGHTING)


def _step_length(tallies: list[Tally]) -> float:
    return math.sqrt(sum(each.move for each in tallies))


def _norm(values: Reals) -> float:
    return math.sqrt((values * values).sum())  # a BLAS product would depend on its threads
