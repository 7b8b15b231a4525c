"""Counts what would decide the GPU's speed. Run ``python -m tests.emulator.traffic``."""

import json
import sys
from functools import partial
from unittest import mock

import numpy as np
import scipy.sparse

import scip_gpuprop as gp
from scip_gpuprop.backends.cpu import CpuProber
from scip_gpuprop.backends.cuda.backend import CudaBackend
from scip_gpuprop.backends.cuda.prober import CudaProber
from scip_gpuprop.backends.interface import Limits, Sides
from scip_gpuprop.bench.generators import covering, dispatch
from scip_gpuprop.options import Options
from scip_gpuprop.probing import free_binaries

from .standin import EmulatedGpu

NONZEROS = 20_000
PROBES = 64
CHAIN = 300


def probe_accesses(gpu, problem):
    """Return the device's memory accesses for the first binaries, with the bytes over the bus."""
    found = gp.propagate(problem, backend="cpu")
    box = found.lower, found.upper
    columns = np.flatnonzero(free_binaries(problem.integer, *box))[:PROBES].astype(np.int32)
    prober = CudaBackend(problem, Options("cuda")).prober(*box)
    assert isinstance(prober, CudaProber)
    assert len(columns) == PROBES
    prober.move_to(box, box)
    prober.probe(columns, 10**6, 100)  # makes the workspaces
    gpu.counts.clear()
    uncounted = AssertionError("a probe has overflown, and would go uncounted")
    with mock.patch.object(CpuProber, "probe", side_effect=uncounted):
        prober.probe(columns, 10**6, 100)
    return gpu.counts["accesses"] + (gpu.counts["bytes up"] + gpu.counts["bytes down"]) / 8


def side_by_side(problem, copies):
    """The same probes meet the same rows, among more columns."""
    vectors = problem.lhs, problem.rhs, problem.lower, problem.upper, problem.integer
    matrix = scipy.sparse.block_diag([problem.matrix] * copies, format="csr")
    return gp.Problem(matrix, *(np.tile(each, copies) for each in vectors))


def probe_growth(gpu, problem):
    return probe_accesses(gpu, side_by_side(problem, 10)) / probe_accesses(gpu, problem)


def matrix_passes(gpu, problem, boxes=1):
    backend = CudaBackend(problem, Options("cuda"))
    gpu.accesses.clear()
    limits = Limits.of(problem, Options(max_rounds=1))
    lower, upper = (np.tile(each, (boxes, 1)) for each in (problem.lower, problem.upper))
    backend.propagate_many(lower, upper, Sides.MIXED, limits)
    arrays = backend.layout.arrays
    return max(gpu.accesses[arrays[name].data.ptr] for name in ("column", "value")) / (
        problem.matrix.nnz
    )


def matrix_passes_of_8_boxes(gpu, problem):
    return matrix_passes(gpu, problem, 8)


def rounds_per_sync(gpu, problem):
    """The generators converge in a few rounds, so a chain beside them makes the run long."""
    steps = scipy.sparse.eye_array(CHAIN, CHAIN + 1) - scipy.sparse.eye_array(CHAIN, CHAIN + 1, k=1)
    longer = gp.Problem(
        scipy.sparse.block_diag([problem.matrix, steps]),
        np.append(problem.lhs, np.full(CHAIN, -np.inf)),
        np.append(problem.rhs, np.zeros(CHAIN)),
        np.append(problem.lower, np.eye(CHAIN + 1)[0]),
        np.append(problem.upper, np.ones(CHAIN + 1)),
        np.append(problem.integer, np.ones(CHAIN + 1, bool)),
    )
    engine = gp.Engine(longer, "cuda")
    gpu.counts.clear()
    rounds = engine.propagate().rounds
    return rounds / (gpu.counts["downloads"] + gpu.counts["synchronisations"])


def measure(gpu):
    """Each figure is the worse of the two generators'."""
    gpu.is_metered = True
    problems = covering(NONZEROS), dispatch(NONZEROS)
    figures = [
        (probe_growth, max),
        (matrix_passes, max),
        (matrix_passes_of_8_boxes, max),
        (rounds_per_sync, min),
    ]
    return {
        figure.__name__: round(worse(map(partial(figure, gpu), problems)), 3)
        for figure, worse in figures
    }


if __name__ == "__main__":
    emulated = EmulatedGpu()
    sys.modules["cupy"] = emulated.cupy
    print(json.dumps(measure(emulated), indent=2))
