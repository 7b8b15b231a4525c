"""The simplex method as steps of a method, which counts their work."""

from ..backends.interface import UNLIMITED
from ..libscip.lp import End
from .context import Context, Steps
from .simplex import Simplex, set_up_work
from .subproblem import Subproblem


def set_up_lp(context: Context, subproblem: Subproblem) -> Simplex:
    """Raise `LpError` if there is no time for it."""
    context.work += set_up_work(subproblem)
    return Simplex(subproblem, context.limits())


def solve_lp(
    context: Context, program: Simplex, cutoff: float, most_work: int = UNLIMITED
) -> Steps[End]:
    while True:
        end, work = program.burst(cutoff, context.limits()[1])
        context.work += work
        yield
        most_work -= work
        if end is not End.LIMIT or most_work <= 0:
            return end
