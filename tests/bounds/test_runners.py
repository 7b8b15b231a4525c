"""Every instruction set, any number of threads and the GPU give the same bits."""

from functools import partial

import numpy as np
import pytest
import scipy.sparse

import scip_gpuprop as gp
from scip_gpuprop import _core
from scip_gpuprop.backends.interface import UNLIMITED
from scip_gpuprop.bench.generators import facilities
from scip_gpuprop.bounds import selfcheck
from scip_gpuprop.bounds.bounding import Bounding
from scip_gpuprop.bounds.choice import Placement
from scip_gpuprop.bounds.pdhg import Pdhg
from scip_gpuprop.bounds.runners import CpuRunner, CudaRunner
from scip_gpuprop.bounds.view import COLUMNS, ROWS, SEGMENT
from scip_gpuprop.options import Options

from .support import bits_of, lp_of


def state_after(checks, lp, make_runner, work=UNLIMITED):
    pdhg = Pdhg(lp, make_runner)
    for _ in range(checks):
        while not pdhg.advance(work):
            pass
    return pdhg.check, pdhg.primal().tobytes(), pdhg.dual().tobytes(), pdhg.firmness().tobytes()


def arrow(lengths=(33 * SEGMENT + 1, SEGMENT, SEGMENT + 1, 2 * SEGMENT, 70)):
    """Rows and columns of these lengths, and a diagonal."""
    rng, size = np.random.default_rng(0), max(lengths)
    head = scipy.sparse.csr_array([np.arange(size) < each for each in lengths], dtype=float)
    head.data = rng.uniform(1, 2, head.nnz)
    matrix = scipy.sparse.block_array([[None, head], [head.T, scipy.sparse.eye_array(size)]])
    return lp_of(gp.Problem(matrix, 1, np.inf, 0, 9, objective=rng.uniform(1, 2, matrix.shape[1])))


def test_lines_of_many_segments_are_summed_whole():
    lp = arrow()
    pdhg = Pdhg(lp)
    pdhg.start_from(lp.cost, lp.sides[0])
    pdhg.runner.tally(multiplies=True)
    expected = (lp.rows.data * lp.cost[lp.rows.indices], lp.rows.indptr[:-1])
    found = pdhg.runner.get(ROWS, "product")[: lp.rows.shape[0]] / pdhg._scales[ROWS]
    assert found == pytest.approx(np.add.reduceat(*expected)[pdhg._origins[ROWS]], rel=1e-5)


@pytest.mark.parametrize("make", [selfcheck.planted_lp, arrow, lambda: lp_of(facilities(200_000))])
def test_on_the_cpu(make):
    lp = make()
    expected = state_after(4, lp, partial(CpuRunner, instruction_set="portable"))
    for threads, name in enumerate(_core.instruction_sets(), 2):
        runner = partial(CpuRunner, threads=threads, instruction_set=name)
        assert state_after(4, lp, runner) == expected, name
    assert state_after(4, lp, CpuRunner, work=1) == expected


@pytest.mark.parametrize("most_blocks", [None, 1])
def test_on_the_gpu(cupy, most_blocks):
    lp, runner = selfcheck.planted_lp(), partial(CudaRunner, most_blocks=most_blocks)
    assert state_after(2, lp, runner) == state_after(2, lp, CpuRunner)


def test_lines_of_many_segments_on_the_gpu(cupy):
    def after_some_passes(make_runner):
        pdhg = Pdhg(lp, make_runner)
        pdhg.start_from(lp.cost, lp.sides[0])
        runner = pdhg.runner
        runner.iterate(0, 2, ends=True)
        tallies = runner.tally(multiplies=True)
        return tallies, [runner.get(side, "product").tobytes() for side in (COLUMNS, ROWS)]

    lp = arrow()
    assert after_some_passes(CudaRunner) == after_some_passes(CpuRunner)


def test_a_smaller_box_needs_no_new_layout():
    lp = lp_of(facilities(1000))
    lower, upper = (bounds.copy() for bounds in lp.box)
    lower[-3:], upper[:20] = 1, 0
    moved, fresh = Pdhg(lp), Pdhg(lp._replace(box=(lower, upper)))
    moved.set_box((lower, upper))
    for pdhg in (moved, fresh):
        while pdhg.check.error > 1e-5 and pdhg.iterations < 20_000:
            pdhg.advance(UNLIMITED)
    assert lp.cost @ moved.primal() == pytest.approx(lp.cost @ fresh.primal(), 1e-3)


def bound_on(backend):
    return gp.dual_bound(facilities(400), max_work=150_000, backend=backend)


def test_auto_takes_a_gpu_that_pays(cupy, lp_gpu_wins):
    found = bound_on("auto")
    assert (found.backend, found.iterations > 0) == ("cuda", True)
    assert bits_of(found) == bits_of(bound_on("cpu"))


@pytest.mark.parametrize("limits", [{}, {"time_limit": 60}, {"time_limit": 60, "max_work": 10**9}])
def test_only_a_run_that_is_timed_alone_counts_the_gpus_speed(cupy, lp_gpu_wins, limits):
    def work_on(backend):
        pdhg = Placement(Options(backend, **limits)).pdhg_for(selfcheck.planted_lp())
        pdhg.advance(1)
        return pdhg.take_work()

    assert (work_on("cuda") != work_on("cpu")) == (list(limits) == ["time_limit"])
    assert work_on("auto") == work_on("cpu")


def test_dear_certificates_get_no_more_than_half_of_the_work(monkeypatch):
    works = []

    def certify(bounding, *arguments):
        works.append(bounding.work)
        bounding.work += 10**6

    monkeypatch.setattr(Bounding, "_certify", certify)
    gp.dual_bound(facilities(40_000), max_work=10**7)
    assert len(works) > 3
    assert min(np.diff(works)) >= 2 * 10**6


@pytest.mark.emulated
def test_auto_leaves_a_small_model_to_the_cpu(emulated, gpu_wins):
    assert bound_on("auto").backend == "cpu"


@pytest.mark.emulated
def test_a_gpu_that_fails_midway_is_left_only_by_auto(emulated, lp_gpu_wins, monkeypatch, caplog):
    def fail(*arguments):
        raise gp.GpuError("it fell off the bus")

    monkeypatch.setattr(selfcheck, "check_gpu", lambda: None)
    monkeypatch.setattr(CudaRunner, "restart", fail)
    found = gp.dual_bound(facilities(400))
    assert (found.backend, "fell off the bus" in caplog.text) == ("cpu", True)
    assert found.value == gp.dual_bound(facilities(400), backend="cpu").value
    with pytest.raises(gp.GpuError, match="fell off the bus"):
        bound_on("cuda")


@pytest.mark.emulated
def test_a_gpu_that_computes_wrongly_is_not_used(emulated, lp_gpu_wins, monkeypatch, caplog):
    genuine = CudaRunner.get
    monkeypatch.setattr(CudaRunner, "get", lambda *given: genuine(*given) * np.float32(1.01))
    assert (bound_on("auto").backend, "self-check" in caplog.text) == ("cpu", True)
