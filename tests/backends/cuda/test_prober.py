"""Sparse probing. `test_probing.py` and `test_decimals.py` hold its soundness tests."""

import numpy as np
import pytest

import scip_gpuprop as gp
from scip_gpuprop.backends.cpu import CpuProber
from scip_gpuprop.backends.selfcheck import planted_problem
from scip_gpuprop.engine import Prepared
from scip_gpuprop.options import Options

from ...support.problems import INF, problem_of


def binaries(rows, columns):
    return problem_of(rows, [(0, 1)] * columns, range(columns))


@pytest.fixture
def probes_on_cpu(monkeypatch):
    seen, genuine = [], CpuProber.probe

    def watched(self, columns, *limits):
        seen.extend(columns.tolist())
        return genuine(self, columns, *limits)

    monkeypatch.setattr(CpuProber, "probe", watched)
    return seen


def implies(a, b):
    return -INF, [(a, 1), (b, -1)], 0


OVERFLOWS = {
    "columns": binaries([implies(0, j) for j in range(1, 300)], 300),
    "rows": binaries([implies(0, 1)] * 1100 + [implies(2, 3)], 4),
    "rounds": binaries([implies(j, j + 1) for j in range(40)], 41),
}


@pytest.mark.parametrize("cause", OVERFLOWS)
def test_a_probe_that_overflows_goes_to_the_cpu(cupy, probes_on_cpu, cause):
    on_gpu = gp.probe(OVERFLOWS[cause], backend="cuda")
    assert 0 in probes_on_cpu
    assert len(probes_on_cpu) < on_gpu.probes
    assert set(on_gpu.implications) == set(gp.probe(OVERFLOWS[cause], backend="cpu").implications)


def test_long_rows_and_many_deductions(cupy, probes_on_cpu):
    found = gp.probe(binaries([(-INF, [(j, 1) for j in range(70)], 1)], 70), backend="cuda")
    assert (len(set(found.implications)), probes_on_cpu) == (70 * 69, [])


def test_continuous_bounds_are_those_of_the_sides_as_given(cupy, probes_on_cpu):
    rows = [(-INF, [(0, 4), (1, 1)], 7), (-INF, [(2, 1), (1, -2)], 0.5)]
    found = gp.probe(problem_of(rows, [(0, 1), (0, 7), (0, 14.5)], [0]), backend="cuda")
    assert {each[2:] for each in found.implications} == {(1, "upper", 3), (2, "upper", 6.5)}
    assert probes_on_cpu == []


def test_the_farthest_implications_are_kept(backend):
    problem = binaries([implies(j, j + 1) for j in range(9)], 10)
    prober = Prepared(problem, Options(backend)).backend.prober(problem.lower, problem.upper)
    prober.move_to(*[(problem.lower, problem.upper)] * 2)
    found = prober.probe(np.zeros(1, np.int32), 10**6, 3).deductions
    assert sorted(found["literal"] // 2) == [7, 8, 9]


@pytest.mark.emulated
def test_the_order_of_threads_and_blocks_changes_no_finding(emulated):
    outcomes = []
    for emulated.seed, emulated.multiprocessors in [(0, 1), (1, 3), (2, 7)]:
        found = gp.probe(planted_problem()[0], backend="cuda", budget=30_000)
        bounds = found.lower.tobytes(), found.upper.tobytes()
        outcomes.append((bounds, found.probes, found.aggregations, found.implications))
    assert outcomes[0][3]
    assert outcomes == outcomes[:1] * 3


@pytest.mark.emulated
def test_no_box_is_moved_for_each_probe(emulated):
    columns, rows = 6000, [(-INF, [(j, 1), (j + 1, 1)], 1) for j in range(0, 64, 2)]
    result = gp.probe(problem_of(rows, [(0, 1)] * columns, range(64)), backend="cuda")
    assert (result.probes, len(result.implications)) == (64, 64)
    assert emulated.counts["bytes up"] + emulated.counts["bytes down"] < 12 * 16 * columns
