"""A search on one problem, which can be resumed and be told of solutions from elsewhere."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from time import perf_counter

import numpy as np

from .._arrays import Reals
from ..bounds.bounding import Bounding
from ..bounds.choice import Placement
from ..options import Options
from ..problem import Problem, size_of
from .context import Shared
from .logic import Logic
from .method import MethodFactory
from .methods import METHODS, method_for_bound, method_for_start
from .pool import Pool, Solution
from .preparation import prepare
from .scheduler import Scheduler
from .simplex import work_per_iteration
from .statistics import MethodStats
from .threads import ThreadPool


@dataclass(frozen=True)
class PortfolioParameters:
    spare_methods: int = 2
    """There are at least so many more methods than threads, so that there is a choice."""
    size_to_release_gil: int = 20_000
    """Below it, a kernel call is over before another thread would notice."""
    place_of_bound: int = 2
    """So many methods, which often find a first solution, begin before the dual bound."""
    proof_passes: int = 500
    proof_work: int = 2_000_000
    """What the dual bound may take in all, and besides, after a search that has ended early."""
    set_up_passes: int = 10
    """The work of the set-up, in passes over the given matrix."""


class Portfolio:
    """A search that can be resumed. Points go in and out in the problem's own columns."""

    parameters = PortfolioParameters()

    def __init__(
        self,
        problem: Problem,
        options: Options,
        seed: int,
        methods: Sequence[MethodFactory] = METHODS,
        checks: bool = False,
        logic: Logic | None = None,
    ) -> None:
        """If the options' time limit ends during the set-up, the search is finished at once.

        `checks` is for tests. It is slow, and raises `RuntimeError` for a wrong running sum.
        `logic` takes the place of the problem's own.
        """
        self.statistics: dict[str, MethodStats] = {}
        """By the method's name. A solution that was rejected does not count."""
        self.finder: str | None = None
        """While `run` reports a better solution: the name of the method that found it."""
        self._scheduler: Scheduler | None = None
        self._previous: Solution | None = None
        self._size = size_of(problem)
        self.placement = Placement(replace(options, threads=1), is_for_search=True)
        self.bounding = Bounding(problem, replace(options, threads=1), self.placement)
        """It is idle until `seek_bound` or `prove` is called."""
        presolved, self.is_infeasible = prepare(
            problem, logic or Logic.of(problem), options, checks
        )
        if presolved is None:
            return
        parameters, threads = self.parameters, options.thread_count
        shared = Shared(
            presolved, releases_gil=threads > 1 or presolved.size > parameters.size_to_release_gil
        )
        shared.placement = self.placement
        shared.work = parameters.set_up_passes * presolved.original_size
        best_ends = presolved.cheap_end.clip(presolved.lower, presolved.upper)
        shared.pool.bound = presolved.value_of(np.where(presolved.cost == 0, 0, best_ends))
        self._scheduler = Scheduler(shared, np.random.default_rng(seed), threads)
        self.statistics = self._scheduler.statistics
        # Threads beyond the methods run further copies, with seeds of their own.
        count = max(len(methods), threads + parameters.spare_methods)
        for index in range(count if presolved.cost.size else 1):
            self._scheduler.add(methods[index % len(methods)])

    @property
    def shared(self) -> Shared | None:
        """What the methods share, or None if the set-up has ended the search."""
        return self._scheduler.shared if self._scheduler else None

    @property
    def work(self) -> int:
        return self.shared.work if self.shared else 0

    @property
    def best(self) -> Reals | None:
        if self.shared is None or self.shared.pool.incumbent is None:
            return None
        return self.shared.presolved.to_original(self.shared.pool.incumbent.point)

    @property
    def lp_solution(self) -> Reals | None:
        """Of the relaxation. It may be rough."""
        if self.shared is None or self.shared.pool.lp_solution is None:
            return None
        return self.shared.presolved.to_original(self.shared.pool.lp_solution)

    @property
    def lp_work(self) -> int:
        """A guess of what the simplex method takes for the presolved relaxation."""
        rows = self.shared.presolved.root.rows if self.shared else None
        return 0 if rows is None else min(rows.shape) * work_per_iteration(rows)

    @property
    def is_finished(self) -> bool:
        """Whether nothing better can be found."""
        return self._scheduler is None or self._scheduler.is_finished

    @property
    def is_optimal(self) -> bool:
        """Whether the search's own dual bound leaves no room for a better solution."""
        return self._scheduler is not None and self._scheduler.is_optimal

    def start_from(self, point: Reals) -> None:
        """Take a point that may be infeasible, and has NaN for the values that it lacks."""
        if self._scheduler:
            start = self._scheduler.shared.presolved.from_original(point)
            self._scheduler.add(method_for_start(start), place=0)

    def seek_bound(self) -> None:
        """Give the dual bound, and the fixing by its reduced costs, a share of the work."""
        if self._scheduler:
            self._scheduler.add(method_for_bound(self.bounding), self.parameters.place_of_bound)

    def prove(self, work: float, deadline: float, stops: Callable[[], bool]) -> None:
        """Spend on the dual bound alone, until it has had this much work in all."""
        bounding = self.bounding
        bounding.deadline = deadline
        while bounding.work < work and perf_counter() < deadline:
            if bounding.is_finished or stops():
                return
            bounding.step()

    def finish_proof(self, deadline: float, stops: Callable[[], bool], most_work: float) -> None:
        """The search's own reasons to end rest on its presolving, and prove nothing to a user."""
        parameters = self.parameters
        work = parameters.proof_work + parameters.proof_passes * self._size
        self.prove(min(work, self.bounding.work + most_work), deadline, stops)

    def adopt(self, point: Reals) -> None:
        """Take a solution that the caller has checked, if it is better than the incumbent."""
        if self.shared:
            presolved = self.shared.presolved
            point = presolved.rounded(presolved.from_original(point))
            self.shared.pool.merge(Pool(Solution(point, presolved.value_of(point), False)))

    def reject(self) -> None:
        """Take back the last improvement, which has failed a check of the caller's."""
        if self.shared:
            self.shared.pool.incumbent = self._previous

    def guide_by(self, lp_solution: Reals) -> None:
        if self.shared:
            self.shared.pool.lp_solution = self.shared.presolved.from_original(lp_solution)

    def run(
        self,
        work: int,
        deadline: float,
        improved: Callable[[], None],
        stops: Callable[[], bool] | None = None,
    ) -> None:
        """Spend about this much more work. `improved` hears of each better solution."""
        if self._scheduler is None:
            return
        shared, last_work = self._scheduler.shared, self.work + work
        shared.deadline, shared.last_work = deadline, last_work
        with ThreadPool() as threads:
            while (
                shared.work < last_work
                and perf_counter() < deadline
                and not (self.is_finished or (stops and stops()))
            ):
                self._previous = shared.pool.incumbent
                if finder := self._scheduler.take_turns(threads.run):
                    self._report(shared.pool, finder.name, improved)

    def _report(self, pool: Pool, finder: str, improved: Callable[[], None]) -> None:
        self.finder = finder
        improved()
        if pool.incumbent is self._previous:  # it was rejected
            return
        if self._previous is None:
            self.statistics[finder].first_solutions += 1
        else:
            self.statistics[finder].improvements += 1
