"""Dives that solve the LP again after each rounding."""

from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from .._arrays import Flags, Indices, Reals
from ..libscip import lp
from .context import Steps
from .diver import Diver
from .lp_steps import solve_lp
from .rounding import round_by_dive, round_lp
from .simplex import Simplex


class Rule(Enum):
    """Which way a fractional column is rounded."""

    UP = auto()
    FEWEST_LOCKS = auto()
    NEAREST = auto()
    VECTOR_LENGTH = auto()
    """Against the objective, and first where that costs the least for each lock."""
    GUIDED = auto()
    """Towards the incumbent, or up without one."""


@dataclass(frozen=True)
class LpDiverParameters:
    integrality: float = 1e-6
    """A value further than this from an integer is fractional."""
    batch_divisor: int = 8
    """At first, a node rounds one in so many of the fractional columns."""
    batch_backoff: int = 2
    """The divisor is multiplied by this when such a batch fails."""
    rounding_frequency: int = 8
    """Without a solution, every so many nodes are also rounded by propagation alone."""
    noise: float = 0.02
    """The most that is added at random to a column's distance from its rounded value."""
    cost_offset: float = 1e-6
    """Added to each cost by the vector length rule, so that it ranks columns without one too."""


class _Node(NamedTuple):
    level: int
    other_side: tuple[int, float] | None
    """A literal and its bound. None for a node that fixed a batch of columns."""


class LpDiver:
    """Keeps the bounds of an LP in step with those of a `Diver`."""

    parameters = LpDiverParameters()

    def __init__(self, diver: Diver, program: Simplex) -> None:
        self._diver, self._context, self._program = diver, diver.context, program

    def dive(self, rule: Rule, backtracks: int, most_work: int) -> Steps[bool]:
        """Search depth-first below the diver's level. Return whether nothing is left to search.

        The LP's bounds and the diver's level stay as they were.
        """
        context, diver, program = self._context, self._diver, self._program
        parameters, subproblem, base = self.parameters, program.subproblem, diver.level
        places = np.flatnonzero(subproblem.integer).astype(np.int32)
        columns, first = (
            subproblem.columns[places],
            (subproblem.box[0][places], subproblem.box[1][places]),
        )
        path: list[_Node] = []
        box, divisor, nodes, is_exhausted = first, parameters.batch_divisor, 0, False
        last_work = context.work + most_work
        while context.work < last_work:
            lower, upper = diver.bounds(columns)
            lower = lower.clip(*first)
            upper = upper.clip(lower, first[1])
            moved = np.flatnonzero((lower != box[0]) | (upper != box[1]))
            program.set_bounds(places[moved], lower[moved], upper[moved])
            box = lower, upper
            context.spend_on_arrays(len(places), 25)
            end = yield from solve_lp(context, program, context.cutoff, last_work - context.work)
            nodes += 1
            if end is lp.End.OPTIMAL:
                point = program.point()
                values = point[columns]
                fractional = columns[np.abs(values - np.round(values)) > parameters.integrality]
                if not fractional.size and not context.offer(point, is_polished=True):
                    # A big M makes much of 1e-7, so that is a fraction to branch on after all.
                    yield from round_by_dive(diver, point, columns)
                    fractional = columns[
                        (values != np.round(values)) & (lower < values) & (values < upper)
                    ]
                count = len(fractional) // divisor
                if fractional.size and self._branch(point, fractional, rule, count, path):
                    if context.incumbent is None and nodes % parameters.rounding_frequency == 0:
                        yield from round_lp(diver, point, parameters.integrality)
                    continue
            elif end is not lp.End.CUT_OFF:
                break
            backtracks -= 1
            if path and path[-1].other_side is None:
                divisor *= parameters.batch_backoff
            is_exhausted = not self._backtrack(path)
            if is_exhausted or backtracks < 0:
                break
        diver.backtrack(base)
        program.set_bounds(places, *first)
        return is_exhausted

    def _branch(
        self, point: Reals, fractional: Indices, rule: Rule, count: int, path: list[_Node]
    ) -> bool:
        """Round the `count` most promising columns, or one. Return whether propagation agrees."""
        goes_up, scores = self._directions(point[fractional], fractional, rule)
        order = np.argsort(scores, kind="stable")[: max(count, 1)]
        chosen = fractional[order]
        values = np.floor(point[chosen]) + goes_up[order]
        diver, level = self._diver, self._diver.level
        if count > 1:
            guide = point.copy()
            guide[chosen] = values
            diver.fix_where_possible(chosen, guide)
            lower, upper = diver.bounds(chosen)
            if np.any(lower == upper):
                path.append(_Node(level, None))
                return True
            diver.backtrack(level)
        literal = 2 * int(chosen[0]) + int(not goes_up[order[0]])
        bound = float(-values[0] if literal % 2 else values[0])
        path.append(_Node(level, (literal ^ 1, 1 - bound)))
        return diver.require(literal, bound)

    def _directions(self, values: Reals, columns: Indices, rule: Rule) -> tuple[Flags, Reals]:
        """Return whether each column goes up, and its score. The lowest score is the best."""
        context, presolved, above = (
            self._context,
            self._context.presolved,
            values - np.floor(values),
        )
        down_locks, up_locks = (each[columns] for each in presolved.locks)
        if rule is Rule.GUIDED and context.incumbent:
            goes_up = context.incumbent.point[columns] > values
        elif rule is Rule.FEWEST_LOCKS:
            goes_up = np.where(up_locks == down_locks, above > 0.5, up_locks < down_locks)
        elif rule is Rule.VECTOR_LENGTH:
            goes_up = presolved.cost[columns] >= 0
        else:
            goes_up = above > (0.5 if rule is Rule.NEAREST else 0)
        noise = self.parameters.noise * context.random.random(len(values))
        scores = np.where(goes_up, 1 - above, above) + noise
        if rule is Rule.VECTOR_LENGTH:
            costs = np.abs(presolved.cost[columns]) + self.parameters.cost_offset
            scores *= costs / (1 + down_locks + up_locks)
        # Binaries come first: they decide the structure, and general integers often follow.
        is_general = presolved.upper[columns] - presolved.lower[columns] > 1
        return goes_up, scores + is_general * scores.max()

    def _backtrack(self, path: list[_Node]) -> bool:
        """Go to the next open node. Return False if there is none."""
        while path:
            node = path.pop()
            self._diver.backtrack(node.level)
            if node.other_side is None or self._diver.require(*node.other_side):
                return True
        return False
