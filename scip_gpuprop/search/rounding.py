"""From a guide to a solution: a dive with repair, and then values for the continuous columns."""

import numpy as np

from .._arrays import Indices, Reals
from .completion import Completion
from .context import Context, Steps
from .diver import DiveEnd, Diver

_BACKTRACKS = 10  # before the dive turns to repair
_PASSES = 30  # over the matrix: the work of the dive


def round_by_dive(diver: Diver, guide: Reals, order: Indices, is_lp: bool = False) -> Steps[bool]:
    """Offer the solution, and return if there is one. The diver's level stays."""
    context, level = diver.context, diver.level
    end = diver.dive(order, guide, backtracks=_BACKTRACKS, repairs=True, passes=_PASSES)
    is_done = end is DiveEnd.FIXED and (yield from Completion(diver).run(guide if is_lp else None))
    if not is_done and end is not DiveEnd.GAVE_UP and context.incumbent is None:
        finite = np.nan_to_num(guide, posinf=0, neginf=0)
        context.found.failed_dive = finite.clip(*diver.bounds())
    diver.backtrack(level)
    yield
    return is_done


def round_lp(diver: Diver, point: Reals, integrality: float) -> Steps[bool]:
    return round_by_dive(diver, point, order_for(diver.context, point, integrality), is_lp=True)


def order_for(context: Context, point: Reals, integrality: float) -> Indices:
    """An LP solution is rounded first where it is just below an integer.

    Columns at their lower bounds come last, since fixing them tells the least.
    """
    key = np.where(
        point > context.presolved.lower + integrality,
        np.ceil(point - integrality) - point,
        1 + np.abs(point - np.round(point)),
    )
    return context.by_key(key)
