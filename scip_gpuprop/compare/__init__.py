"""Validation of our bounds against SCIP, PaPILO and the sequential back end."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import TYPE_CHECKING, Unpack

from ..options import EngineKeywords

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from ..problem import Problem
    from .verdict import Comparison

PEERS = ("scip", "papilo", "sequential")


def compare(
    problem: Problem | str | os.PathLike[str],
    against: str | Iterable[str] | None = None,
    *,
    solution: ArrayLike | str | os.PathLike[str] | None = None,
    papilo: str | os.PathLike[str] | None = None,
    absolute_tolerance: float = 1e-8,
    relative_tolerance: float = 1e-5,
    peer_time_limit: float = 600,
    **options: Unpack[EngineKeywords],
) -> Comparison:
    """Propagate, and judge the bounds against other propagators. Takes `Engine`'s options.

    Parameters
    ----------
    problem
        A `Problem`, or a file for `read`.
    against
        Any of "scip", "papilo" and "sequential". Default: all, and a missing PaPILO is "not run".
    solution
        A feasible point that must stay inside: a value for each column, or a solution file.
    papilo
        The executable. Default: the variable ``PAPILO``, then ``papilo`` on the PATH.
    absolute_tolerance, relative_tolerance
        Bounds are equal if ``|theirs - ours| <= absolute + relative * |ours|``. Default 1e-8, 1e-5.
    peer_time_limit
        In seconds, for each run of a peer. Default 600.

    Raises
    ------
    ValueError
        For a bad file or option, or if PaPILO was asked for and is missing.
    """
    from .comparing import Comparer  # here, because importing the package must stay cheap

    tolerances = absolute_tolerance, relative_tolerance
    return Comparer(against, papilo, tolerances, peer_time_limit, options).run(problem, solution)
