"""Once the search stalls, runs it afresh, since its first solutions decide where it ends."""

from dataclasses import dataclass

from ..context import Shared, Steps
from ..method import Method, Shares
from ..pool import Pool
from ..scheduler import Scheduler
from .basic import BASIC_METHODS


@dataclass(frozen=True)
class RestartsParameters:
    least_work: int = 100_000_000
    """No search counts as stalled before this."""
    least_passes: int = 5000
    """Nor before so many passes over the matrix."""
    stall_factor: float = 2.5
    """It has stalled when its work is this multiple of what it took to find its incumbent."""


class Restarts(Method):
    """The best solution of a run that does not beat the incumbent serves for crossover."""

    name = "restarts"
    shares = Shares(without_solution=0, with_solution=12)
    parameters = RestartsParameters()
    methods = BASIC_METHODS

    def is_ready(self) -> bool:
        return self._has_stalled(self.context.shared)

    def steps(self) -> Steps[None]:
        while True:
            yield from self._run_afresh()
            yield

    def _run_afresh(self) -> Steps[None]:
        context = self.context
        pool = Pool(bound=context.pool.bound, lp_solution=context.pool.lp_solution)
        own = Shared(context.presolved, context.shared.releases_gil, pool, context.shared.placement)
        scheduler = Scheduler(own, context.random, threads=1)
        for factory in self.methods:
            scheduler.add(factory)
        most_work = context.shared.work  # without a solution
        while not (scheduler.is_finished or self._has_stalled(own)):
            own.deadline, before = context.shared.deadline, own.work
            scheduler.take_turns(lambda jobs: [job() for job in jobs])
            context.work += own.work - before
            if pool.incumbent and pool.incumbent.value < context.cutoff:
                context.found.incumbent = pool.incumbent
            if pool.incumbent is None and own.work > most_work:
                return
            yield
        context.found.others = [pool.incumbent] if pool.incumbent else []
        context.found.bound = pool.bound

    def _has_stalled(self, shared: Shared) -> bool:
        parameters = self.parameters
        least = parameters.least_work + parameters.least_passes * shared.presolved.size
        is_late = shared.work > max(least, parameters.stall_factor * shared.improved_at)
        return is_late and shared.pool.incumbent is not None
