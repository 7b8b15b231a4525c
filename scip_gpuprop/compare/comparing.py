"""Running the peers on a problem."""

import math
import os
from collections.abc import Callable, Iterable
from functools import cache, partial
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Flags, Reals, as_reals, require_numbers, require_shape
from ..engine import propagate
from ..files.reading import read
from ..files.solutions import read_solution
from ..options import EngineKeywords, Options, require_choice, require_range
from ..problem import Problem, column_label, require_problem
from ..result import Result, Status
from . import PEERS
from .papilo_peer import NOT_FOUND, find_papilo, require_papilo, run_papilo
from .peer import PeerError, PeerResult
from .scip_peer import run_scip
from .verdict import Comparison, Judge, Verdict

_SOLUTION_TOLERANCE = 1e-5  # relative: solution files hold few digits


class Comparer:
    """See `compare` for the arguments."""

    def __init__(
        self,
        against: str | Iterable[str] | None,
        papilo: str | os.PathLike[str] | None,
        tolerances: tuple[float, float],
        time_limit: float,
        options: EngineKeywords,
    ) -> None:
        asked = [against] if isinstance(against, str) else list(against or ())
        for peer in asked:
            require_choice("against", peer, PEERS)
        require_range("absolute_tolerance", tolerances[0], 0, math.inf)
        require_range("relative_tolerance", tolerances[1], 0, math.inf)
        require_range("peer_time_limit", time_limit, 0, math.inf)
        self._peers = list(dict.fromkeys(asked or PEERS))
        self._papilo = require_papilo(papilo) if "papilo" in asked else None
        if not asked:
            self._papilo = find_papilo(papilo)
        self._tolerances, self._time_limit, self._options = tolerances, time_limit, options
        self._feasibility = Options(**options).feasibility_tolerance

    def run(
        self,
        source: Problem | str | os.PathLike[str],
        solution: ArrayLike | str | os.PathLike[str] | None,
    ) -> Comparison:
        problem = read(source) if isinstance(source, str | os.PathLike) else source
        require_problem(problem)
        point = None if solution is None else _as_point(solution, problem)
        ours = propagate(problem, **self._options)

        @cache
        def on(backend: str) -> Result:
            return propagate(problem, backend=backend, feasibility_tolerance=self._feasibility)

        second = "cpu" if ours.backend == "sequential" else "sequential"
        judge = Judge(ours, problem.names, self._tolerances, self._feasibility, lambda: on(second))
        verdicts = [self._ask(peer, problem, ours, judge, on) for peer in self._peers]
        outside = [] if point is None else np.flatnonzero(_is_outside(point, ours)).tolist()
        return Comparison(ours, verdicts, [problem.names[j] for j in outside])

    def _ask(
        self, peer: str, problem: Problem, ours: Result, judge: Judge, on: Callable[[str], Result]
    ) -> Verdict:
        limits = self._feasibility, self._time_limit
        try:
            if peer == "scip":
                return judge.judge(peer, run_scip(problem, *limits))
            if peer == "sequential":
                theirs = on(peer)
                return judge.judge(peer, PeerResult(theirs.status, theirs.lower, theirs.upper, 0))
            if self._papilo is None:
                return Verdict(peer, "not run", notes=[NOT_FOUND])
            given, found = (problem.lower, problem.upper), (ours.lower, ours.upper)
            verdict = judge.judge(peer, run_papilo(self._papilo, problem, given, *limits))
            if ours.status is Status.CONVERGED:
                judge.judge_restart(verdict, run_papilo(self._papilo, problem, found, *limits))
            return verdict
        except PeerError as error:
            return Verdict(peer, error.outcome, notes=[str(error)])


def _as_point(solution: ArrayLike | str | os.PathLike[str], problem: Problem) -> Reals:
    if isinstance(solution, str | os.PathLike):
        return read_solution(Path(solution), problem)
    point = as_reals(solution, "solution")
    require_shape(point, problem.lower.shape, "solution", "column")
    require_numbers(point, "solution", partial(column_label, problem))
    return point


def _is_outside(point: Reals, ours: Result) -> Flags:
    room = _SOLUTION_TOLERANCE * np.maximum(1, np.abs(point))
    outside = (point < ours.lower - room) | (point > ours.upper + room)
    return np.logical_or(outside, ours.status is Status.INFEASIBLE)
