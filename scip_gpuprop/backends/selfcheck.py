"""A quick test of a back end against the sequential one, on the machine at hand."""

from collections.abc import Callable
from functools import partial

import numpy as np
import scipy.sparse

from .. import _core
from .._arrays import Reals
from ..errors import GpuError
from ..options import Options
from ..problem import Problem
from .cpu import CpuBackend, SequentialBackend
from .cuda.backend import CudaBackend
from .cuda.sources import variants
from .interface import CONVERGED, INFEASIBLE, Backend, Limits, Sides

_ROW_LENGTHS = (1, 2, 2, 3, 3, 5, 8, 17) * 40 + (32, 33, 64, 65, 255, 256, 700)
_COLUMNS = 800

# On a whole device each block of threads gets one task at most. On so few it gets several, and
# boxes share their reads of the matrix, as in a large problem.
FEW_BLOCKS = 2


def planted_problem() -> tuple[Problem, Reals]:
    """Return a problem with every shape of row, and a feasible point of it."""
    rng = np.random.default_rng(7)
    start = np.cumsum((0, *_ROW_LENGTHS))
    columns = np.concatenate([rng.choice(_COLUMNS, size, replace=False) for size in _ROW_LENGTHS])
    values = rng.choice([-3, -1, -1, -0.1, 0.7, 1, 1, 2], len(columns))
    matrix = scipy.sparse.csr_array((values, columns, start), shape=(len(start) - 1, _COLUMNS))
    point = rng.integers(0, 2, _COLUMNS).astype(float)
    activity = matrix @ point
    lhs = np.where(rng.random(len(activity)) < 0.5, activity - 0.25, -np.inf)
    integer = rng.random(_COLUMNS) < 0.5
    upper = np.where(integer, 1, rng.choice([4, 100, np.inf], _COLUMNS))
    return Problem(matrix, lhs, activity + 0.5, 0, upper, integer), point


def checks(with_gpu: bool) -> dict[str, Callable[[], str | None]]:
    """Return a check for each instruction set, and for each variant of the GPU's kernels."""
    listed: dict[str, Callable[[], str | None]] = {}
    for name in _core.instruction_sets():
        make = partial(CpuBackend, options=Options(), instruction_set=name)
        listed[f"cpu-{name}"] = partial(find_mismatch, make, exact=True)
    for name, options in variants().items() if with_gpu else ():
        listed[name] = partial(check_gpu, options)
    return listed


def check_gpu(options: Options, with_probing: bool = True) -> str | None:
    is_exact = options.precision == "double"
    for most_blocks, grid in ((None, ""), (FEW_BLOCKS, f", on a grid of {FEW_BLOCKS} blocks")):
        make = partial(CudaBackend, options=options, most_blocks=most_blocks)
        if mismatch := find_mismatch(make, exact=is_exact, with_probing=with_probing):
            return mismatch + grid
    return None


def require_sound_gpu(loop: str) -> None:
    """Raise `GpuError` unless the rounds, as "auto" would run them, pass the check."""
    if mismatch := check_gpu(Options("cuda", loop=loop), with_probing=False):
        raise GpuError(f"the GPU failed its self-check ({mismatch}); run 'scip-gpuprop doctor'")


def find_mismatch(
    make_backend: Callable[[Problem], Backend], *, exact: bool, with_probing: bool = True
) -> str | None:
    """Return what a back end gets wrong, or None. Unless `exact`, it may be slightly weaker."""
    problem, point = planted_problem()
    limits = Limits.of(problem, Options())
    reference, backend = SequentialBackend(problem, Options()), make_backend(problem)
    lower, upper = reference.propagate(problem.lower, problem.upper, Sides.WIDENED, limits).box

    # The first box moves a variable beyond its propagated bound, so it leaves its group early.
    column = int(np.argmax(~problem.integer & (upper + 1 < problem.upper)))
    lowers, uppers = np.tile(problem.lower, (2, 1)), np.tile(problem.upper, (2, 1))
    lowers[0, column] = upper[column] + 1
    both = backend.propagate_many(lowers, uppers, Sides.WIDENED, limits)
    alone = backend.propagate(problem.lower, problem.upper, Sides.WIDENED, limits)
    if [alone.status, *both.status] != [CONVERGED, INFEASIBLE, CONVERGED]:
        return "a wrong status"
    for new_lower, new_upper in (alone.box, both.at(1).box):
        if np.any((new_lower > point) | (new_upper < point)):
            return "a feasible point was cut off"
        tolerance = 1e-6 if exact else 1e-2
        if not np.allclose([new_lower, new_upper], [lower, upper], tolerance, tolerance):
            return "other bounds than the sequential back end"
    if not with_probing:
        return None

    free = np.flatnonzero(problem.integer & (lower < upper))[:8].astype(np.int32)
    prober = backend.prober(lower, upper)
    prober.move_to((lower, upper), (lower, upper))
    found = prober.probe(free, limits.work, 100)
    if np.any(np.where(point[free] == 0, found.fails(0), found.fails(1))):
        return "probing cut off a feasible point"
    return None
