"""From a model to its conflict."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
from pyscipopt import Model

from .._arrays import Flags
from ..libscip.constraints import PRODUCTS
from .conflict import Conflict, part_of
from .limits import LimitError, Limits
from .names import matching_any
from .reading import Source, system_of
from .shrinking import Report, Shrinking, ShrinkingParameters
from .system import System

_logger = logging.getLogger("scip_gpuprop")


def find_conflict(
    source: Source, *, hard: str | Iterable[str] = (), time_limit: float | None = None
) -> Conflict | None:
    """Return a set of rows that cannot all hold, or None for a feasible model.

    The set is made irreducible. A time limit or Ctrl-C ends that, and the set so far is returned.

    Parameters
    ----------
    source
        A `Problem`, a PySCIPOpt model, which is left as it is, or the path of a model.
    hard
        Shell patterns over the names of rows. Those rows are taken as given, and never blamed.
    time_limit
        In seconds, reading included. Default: none. The first proof gets at least a second.

    Raises
    ------
    ValueError
        For a pattern that matches no row, or if the rows are feasible and the source has further
        constraints that cannot be read.
    TimeoutError
        If it is not known at the time limit whether the model is feasible.
    """
    limits = Limits.of(time_limit)
    system = system_of(source)
    try:
        conflict = Finder(limits).find(system, matching_any(system.row_names, hard))
    except LimitError:
        raise TimeoutError("the time ended before the model was proven infeasible") from None
    if conflict is None and system.origin.unseen:
        raise ValueError(f"the rows are feasible, but the model also has {system.origin.unseen}")
    return conflict


def _log(rows: int, needed: int) -> None:
    _logger.debug("the conflict has %d rows, of which %d are needed", rows, needed)


@dataclass
class Finder:
    limits: Limits
    report: Report = _log
    parameters: ShrinkingParameters = field(default_factory=ShrinkingParameters)
    is_interrupted: bool = False

    def find(self, system: System, hard: Flags, is_infeasible: bool = False) -> Conflict | None:
        """Unless the caller knows that it `is_infeasible`, a limit or Ctrl-C may come too early.

        Then `LimitError` or `KeyboardInterrupt` is raised.
        """
        if (empty := np.flatnonzero(system.has_empty_domain)).size:
            part = system.subset(np.zeros_like(hard), np.arange(len(system.columns)) == empty[0])
            return Conflict(part, hard[:0], True)
        if (found := self._shrunk(system, hard, is_infeasible)) is None:
            return None
        part, hard = system.subset(found.proof), hard[found.proof]
        if not hard.all():
            return Conflict(part, hard, found.is_irreducible)
        if self.is_interrupted or (found := self._shrunk(part, ~hard, True)) is None:
            return Conflict(part, hard, False)
        return Conflict(part.subset(found.proof), hard[found.proof], found.is_irreducible)

    def cut_down(self, model: Model, is_infeasible: bool) -> Conflict | None:
        """Delete the constraints of a model that are not in its conflict, if one is found."""
        system = system_of(model)
        if PRODUCTS in system.origin.problem.skipped:  # its parts cannot be deleted one by one
            return None
        is_infeasible &= system.origin.is_whole
        try:
            conflict = self.find(system, np.zeros(len(system.rows), np.bool_), is_infeasible)
        except LimitError:
            return None
        if conflict:
            _keep_only(model, part_of(conflict))
        return conflict

    def _shrunk(self, system: System, hard: Flags, is_infeasible: bool) -> Shrinking | None:
        shrinking = Shrinking(system, hard, self.limits, self.report, self.parameters)
        try:
            if not shrinking.refute(is_infeasible):
                return None
            is_infeasible = True
            shrinking.shrink()
        except (KeyboardInterrupt, LimitError) as error:
            if not is_infeasible:
                raise
            self.is_interrupted = isinstance(error, KeyboardInterrupt)
        return shrinking


def _keep_only(model: Model, part: System) -> None:
    """Delete the constraints of the model that a subset of its system lacks."""
    origin, rows, columns = part.origin, part.rows.tolist(), set(part.columns.tolist())
    kept = {each for row in rows for each in (origin.positions[row] if origin.positions else [row])}
    kept |= {position for column, position in origin.disjunctions if column in columns}
    for position, cons in reversed(list(enumerate(model.getConss(False)))):
        if position not in kept:
            model.delCons(cons)
