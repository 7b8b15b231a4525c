"""A `Subproblem` solved by a SCIP of the search's own, within a limit of work."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from pyscipopt import SCIP_PARAMSETTING, Model

from .. import _core
from ..libscip import api
from ..libscip.settings import set_known
from .context import Context, Steps
from .simplex import work_per_iteration
from .subproblem import Subproblem


class _Weights(NamedTuple):
    """The work for each unit of an ``Effort`` of ``kernels/scip/sub_mip.h``.

    They are fitted to the times of some thousand solves, which they meet within a factor of two in
    nine cases of ten.
    """

    loading: float = 70
    presolving_rounds: float = 2
    iterations: float = 60
    lps: float = 12
    separation_rounds: float = 22
    nodes: float = 40_000


FIRST_SOLVE_AT = 20_000_000
"""The work of the search before which it makes no solve."""

_WEIGHTS = _Weights()
_WORK_PER_SOLVE = 200_000
_LEAST_PASSES = 300  # over its matrix, without which a subproblem is not worth loading
_EXPECTED_PASSES = 3000  # over the matrix of a subproblem that is solved within its limit
_HUGE = 1e15  # SCIP's numerics/hugeval; it prints errors for numbers that reach its infinity
_SETTINGS = {
    "misc/catchctrlc": False,
    "misc/usevartable": False,
    "misc/useconstable": False,
    "misc/usesmalltables": True,
    "misc/calcintegral": False,
    "timing/statistictiming": False,
    "limits/maxsol": 3,
    "limits/maxorigsol": 0,
    "presolving/maxrestarts": 0,
    # It counts through the values of a row's integers, and heeds no limit meanwhile.
    "constraints/linear/rangedrowpropagation": False,
    "separating/maxroundsroot": 8,
    "separating/maxrounds": 0,
    "separating/rapidlearning/freq": -1,
    "separating/gomory/maxroundsroot": 2,
    "separating/gomory/maxsepacutsroot": 30,
    "separating/strongcg/freq": -1,
    "heuristics/shiftandpropagate/freq": -1,
    "heuristics/randrounding/freq": -1,
    "nodeselection/estimate/stdpriority": 1_000_000,
    "branching/relpscost/maxreliable": 1,
    "branching/relpscost/initcand": 10,
    "branching/relpscost/inititer": 20,
    "branching/relpscost/sbiterofs": 500,
    "branching/relpscost/sbiterquot": 0.2,
    # Each solution is checked afterwards, and a second attempt would make the LP solver print.
    "lp/checkstability": False,
    "lp/checkprimfeas": False,
    "lp/checkdualfeas": False,
    "lp/checkfarkas": False,
    "propagating/symmetry/freq": -1,
    "propagating/symmetry/maxprerounds": 0,
    "misc/usesymmetry": 0,
}


def is_ready(context: Context) -> bool:
    """A solve cannot be split into steps, so a short search makes none."""
    return context.shared.work >= FIRST_SOLVE_AT and api.library() is not None


def _has_huge_numbers(subproblem: Subproblem) -> bool:
    """Substitutions can make them larger than any of the given problem."""
    return any(
        np.abs(each).max(initial=0) >= _HUGE for each in (subproblem.rows.data, subproblem.cost)
    )


class SubMip:
    def __init__(self, context: Context) -> None:
        self._context = context

    @cached_property
    def _scip(self) -> tuple[Model, _core.SubMip]:
        model = Model()
        model.hideOutput()
        model.setPresolve(SCIP_PARAMSETTING.FAST)
        model.setHeuristics(SCIP_PARAMSETTING.FAST)
        model.setSeparating(SCIP_PARAMSETTING.FAST)
        set_known(model, _SETTINGS)
        return model, _core.SubMip(api.address_of(model), _WEIGHTS)

    def solve(self, subproblem: Subproblem, most_work: int) -> Steps[bool]:
        """Offer the best solution that beats the cutoff. Return whether the search is complete."""
        context, (model, kernel) = self._context, self._scip
        if not subproblem.columns.size:
            context.offer_from(subproblem)
            return True
        if _LEAST_PASSES * subproblem.size > most_work or _has_huge_numbers(subproblem):
            return False
        context.announced_work = min(most_work, _EXPECTED_PASSES * subproblem.size)
        yield
        context.work += _WORK_PER_SOLVE
        _, seconds, releases_gil = context.limits()
        model.createProbBasic()
        try:
            kernel.load(subproblem.matrix, *subproblem.box, subproblem.cost)
            model.setObjlimit(min(context.cutoff - subproblem.postsolve.offset, 1e20))
            model.setParam("limits/time", max(seconds, 0))
            iterations = most_work // work_per_iteration(subproblem.rows)
            set_known(model, {"lp/iterlim": iterations, "lp/rootiterlim": iterations})
            set_known(model, {"randomization/randomseedshift": context.seed() % 2**30})
            context.spent(kernel.solve((most_work, seconds, releases_gil)))
            if model.getNLimSolsFound():
                context.offer_from(subproblem, kernel.best())
            return model.getStatus() in ("optimal", "infeasible")
        except _core.CallError:  # as SCIP may give up on badly scaled data
            return False
        finally:
            model.freeProb()
