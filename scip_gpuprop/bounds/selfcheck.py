"""A quick test of the first-order method's kernels against the portable ones."""

from collections.abc import Callable
from functools import partial

import numpy as np
import scipy.sparse

from .. import _core
from ..backends.interface import UNLIMITED
from ..backends.selfcheck import FEW_BLOCKS, planted_problem
from ..problem import Problem, csr_of
from .pdhg import Pdhg
from .runners import CpuRunner, CudaRunner, RunnerFactory
from .view import SEGMENT, Lp

_CHECKS = 2
_TOLERANCE = 1e-4  # of the largest value; a GPU flushes subnormal numbers, and the CPU does not


def checks(with_gpu: bool) -> dict[str, Callable[[], str | None]]:
    listed: dict[str, Callable[[], str | None]] = {
        f"lp-{name}": partial(find_mismatch, partial(CpuRunner, instruction_set=name))
        for name in _core.instruction_sets()[:-1]
    }
    return listed | ({"lp-cuda": check_gpu} if with_gpu else {})


def check_gpu() -> str | None:
    if mismatch := find_mismatch(CudaRunner):
        return mismatch
    mismatch = find_mismatch(partial(CudaRunner, most_blocks=FEW_BLOCKS))
    return mismatch and f"{mismatch}, on a grid of {FEW_BLOCKS} blocks"


def planted_lp() -> Lp:
    """The planted problem, beside a row of several segments."""
    planted, rng, length = planted_problem()[0], np.random.default_rng(7), SEGMENT + 50
    problem = Problem(
        scipy.sparse.block_diag([planted.matrix, rng.uniform(1, 2, (1, length))]),
        np.append(planted.lhs, length),
        np.append(planted.rhs, np.inf),
        0,
        np.append(planted.upper, np.ones(length)),
    )
    cost = rng.uniform(0, 1, len(problem.lower))
    return Lp(csr_of(problem), (problem.lhs, problem.rhs), (problem.lower, problem.upper), cost)


def find_mismatch(make_runner: RunnerFactory) -> str | None:
    lp = planted_lp()
    runs = Pdhg(lp, make_runner), Pdhg(lp, partial(CpuRunner, instruction_set="portable"))
    for run in runs * _CHECKS:
        while not run.advance(UNLIMITED):
            pass
    for what, read in (
        ("primal values", Pdhg.primal),
        ("multipliers", Pdhg.dual),
        ("sums", lambda run: np.array([run.check.estimate, run.check.primal_value])),
    ):
        found, expected = map(read, runs)
        if not np.abs(found - expected).max() <= _TOLERANCE * np.abs(expected).max():
            return f"other {what} of an LP than the portable kernels"
    return None
