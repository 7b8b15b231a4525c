"""The nearest plan, solved with the plugins."""

from functools import partial

from pyscipopt import Model

from .infeasibility.limits import Limits
from .infeasibility.plan import Plan
from .infeasibility.reading import Source, system_of
from .infeasibility.relaxation import Relaxing, Soft, weights_of
from .options import Options
from .plugins.enabling import enable_once
from .plugins.primal.solve import Solve


def relax(
    source: Source,
    soft: Soft = None,
    *,
    time_limit: float | None = None,
    threads: int | None = None,
) -> Plan:
    """Return the plan with the least weighted violation of the soft rows.

    With the time that is left, it optimises the model's own objective at that violation. Ctrl-C
    ends it, and the best plan so far is returned.

    Parameters
    ----------
    source
        A `Problem`, a PySCIPOpt model, which is left as it is, or the path of a model.
    soft
        A mapping from shell patterns over the names of rows to the cost of one unit of violation,
        or patterns alone, for a cost of 1. A later pattern wins. Default: all linear and indicator
        rows. Bounds, integrality and other constraints always hold.
    time_limit
        In seconds, reading included. Default: none.
    threads
        As for `optimize`. Default: the usable cores, at most 8.

    Raises
    ------
    ValueError
        For a pattern that matches no row, a weight that is not positive, or a source with
        constraints that cannot be read.
    """
    Options(threads=threads)
    limits, system = Limits.of(time_limit), system_of(source)
    solve = partial(solve_copy, threads=threads)
    return Relaxing(system, weights_of(system, soft), limits, solve).run()


def solve_copy(model: Model, threads: int | None) -> None:
    """As `optimize`, without its warnings: the model is ours, and the plan is checked anyway."""
    Solve(model, enable_once(model, {"threads": threads})).run(warns=False)
