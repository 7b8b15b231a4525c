"""Least violation of the soft rows first, and then the model's own objective."""

import math
from collections.abc import Callable, Iterable, Mapping
from numbers import Real

import numpy as np

from .._arrays import Reals
from ..problem import objective_at
from .finding import Finder
from .limits import LimitError, Limits
from .names import matching
from .parity import odd_equations
from .plan import Details, Plan, details_of
from .submodel import Optimizer, Submodel
from .system import System

Soft = Mapping[str, float] | Iterable[str] | str | None

_MOST_RATIO = 1e15  # SCIP's numerics/hugeval
_ROUND_OFF = 1e-12  # of a cost, relative to it


def weights_of(system: System, soft: Soft) -> Reals:
    """Return each row's weight, which is 0 for a hard one. A later pattern wins."""
    can_bend = system.has_sides & ~system.has_empty_range
    if soft is None:
        return can_bend.astype(np.float64)
    if not isinstance(soft, Mapping):
        soft = dict.fromkeys([soft] if isinstance(soft, str) else soft, 1.0)
    weights, names = np.zeros(len(can_bend)), system.row_names
    for pattern, weight in soft.items():
        if not (isinstance(weight, Real) and 0 < float(weight) < math.inf):
            raise ValueError(f"the weight of {pattern!r} must be above 0 and finite: {weight!r}")
        rows = matching(names, pattern)
        if not system.has_sides[rows].any():
            raise ValueError(f"{pattern!r} matches no linear or indicator row, and only those bend")
        weights[rows & can_bend] = weight
    if weights.max(initial=0) > _MOST_RATIO * weights[weights > 0].min(initial=math.inf):
        raise ValueError(f"the weights may differ by a factor of {_MOST_RATIO:g} at most")
    return weights


class Relaxing:
    """One run. `solve` solves a model, and `announce` hears of each stage."""

    def __init__(
        self,
        system: System,
        weights: Reals,
        limits: Limits,
        solve: Optimizer,
        announce: Callable[[str], None] = lambda stage: None,
    ) -> None:
        if system.origin.unseen:
            raise ValueError(
                f"no plan could be checked, since the model has {system.origin.unseen}"
            )
        self._system, self._weights, self._limits = system, weights, limits
        self._solve, self._announce = solve, announce
        self._elastic, self._owners = system.with_slacks(weights > 0)
        self._slacks = np.flatnonzero(self._elastic.columns < 0)
        self._plan = Plan("limit")

    def run(self) -> Plan:
        system = self._system
        is_empty = system.has_empty_domain.any() or system.has_empty_range[system.is_linear].any()
        try:
            if is_empty or not self._optimise():
                self._explain_hard_rows()
        except LimitError:
            pass
        except KeyboardInterrupt:
            details_of(self._plan).is_interrupted = True
        return self._plan

    def _optimise(self) -> bool:
        """Return False if the hard rows are infeasible."""
        self._announce("minimising the violation")
        submodel, problem = Submodel(self._elastic), self._system.origin.problem
        model, costs = submodel.model, self._weights[self._owners]
        costs = costs / costs.min(initial=math.inf)  # SCIP's tolerances are for numbers near 1
        violation = submodel.sum_of(self._slacks, costs)
        model.setObjective(violation)
        if (odd := odd_equations(self._system, self._system.is_linear)) is not None:
            slacks = self._slacks[odd[self._owners]]  # one of them is used, which no LP can see
            model.addCons(submodel.sum_of(slacks, np.ones(len(slacks))) >= 1)
        status = submodel.solve(self._limits.seconds_left(), self._solve)
        if status == "error":
            raise ValueError("SCIP has failed on the relaxed model")
        if status in ("infeasible", "inforunbd"):
            return False
        least = self._take(submodel, status, "optimal" if status == "optimal" else "feasible")
        if least is None or status != "optimal" or not problem.objective.any():
            return True

        self._announce("optimising the objective")
        model.freeTransform()
        model.addCons(violation <= float(costs @ least[self._slacks]))
        prices = problem.objective[self._system.columns]
        objective = submodel.sum_of(np.flatnonzero(prices), prices[prices != 0])
        model.setObjective(objective, "maximize" if problem.maximize else "minimize")
        status = submodel.solve(self._limits.seconds_left(), self._solve)
        if status in ("unbounded", "inforunbd"):
            details_of(self._plan).objective_status = "unbounded"
        elif status != "error":
            self._take(submodel, status, "optimal", is_best=status == "optimal")
        return True

    def _take(
        self, submodel: Submodel, status: str, verdict: str, is_best: bool = False
    ) -> Reals | None:
        """Make SCIP's solution the plan, and return it with its slacks."""
        if (found := submodel.point()) is not None:
            plan = self._plan_at(found, verdict, is_best)
            self._plan = self._plan if self._is_dearer(plan) else plan
        if status == "userinterrupt":
            raise KeyboardInterrupt
        return found

    def _is_dearer(self, plan: Plan) -> bool:
        """SCIP's tolerance on a large cost can leave room for more violation of the cheap rows."""
        least = self._plan
        if least.cost is None or plan.cost is None:
            return False
        is_broken = [name in plan.violations for name in self._system.row_names]
        doubt = self._system.origin.tolerance * self._weights[np.array(is_broken, np.bool_)].sum()
        return bool(plan.cost > least.cost * (1 + _ROUND_OFF) + doubt)

    def _plan_at(self, found: Reals, status: str, is_best: bool) -> Plan:
        """The violations are those of the rows as they were given, whatever the slacks say."""
        system, problem = self._system, self._system.origin.problem
        rounded = self._elastic.rounded(found)
        # Beside a large coefficient, rounding may break a row that SCIP's own values meet.
        is_worse = self._elastic.violations(rounded) > 2 * self._elastic.violations(found)
        point = (found if is_worse.any() else rounded)[: len(system.columns)] + 0.0
        amounts, names = np.where(self._weights > 0, system.violations(point), 0), system.row_names
        violations: dict[str, float] = {}
        for row in np.flatnonzero(amounts).tolist():
            violations[names[row]] = violations.get(names[row], 0) + float(amounts[row])
        values: dict[str, float] = {}
        for name, value in zip(system.names, point.tolist(), strict=True):
            values.setdefault(name, value)
        whole = np.zeros(len(problem.lower))
        whole[system.columns] = point
        is_best |= not problem.objective.any()
        return Plan(
            status if violations else "optimal",
            values,
            violations,
            float((self._weights * amounts).sum()),
            objective_at(problem, whole),
            Details(whole, "optimal" if is_best else "feasible"),
        )

    def _explain_hard_rows(self) -> None:
        self._announce("finding the conflict of the hard rows")
        is_hard, finder = self._weights == 0, Finder(self._limits)
        hard_rows = self._system.subset(is_hard, np.ones(len(self._system.columns), np.bool_))
        conflict = finder.find(hard_rows, is_hard[is_hard], is_infeasible=True)
        details = Details(conflict=conflict, is_interrupted=finder.is_interrupted)
        self._plan = Plan("infeasible", _details=details)
