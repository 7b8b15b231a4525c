"""What a search gives to a GPU, and when."""

import numpy as np
import pytest

import scip_gpuprop as gp
from scip_gpuprop.bench.generators import facilities
from scip_gpuprop.bounds import selfcheck
from scip_gpuprop.bounds.runners import CudaRunner
from scip_gpuprop.options import Options
from scip_gpuprop.search.methods import METHODS
from scip_gpuprop.search.methods.first_order_dives import FirstOrderDives
from scip_gpuprop.search.methods.pump import Pump
from scip_gpuprop.search.portfolio import Portfolio
from scip_gpuprop.search.scheduler import Scheduler, SchedulerParameters

from .test_search import assert_is_solution

PROBLEM = facilities(1000)


def portfolio_on(backend, methods=METHODS):
    return Portfolio(PROBLEM, Options(backend, threads=1), 0, methods)


def run_until(portfolio, is_done):
    portfolio.run(10**8, np.inf, lambda: None, is_done)


@pytest.mark.parametrize("backend", ["auto", "cpu"])
def test_the_methods_that_gain_most_do_not_wait(cupy, lp_gpu_wins, monkeypatch, backend):
    waiting = SchedulerParameters(size_per_waiting_pass=1, most_waiting_passes=10**6)
    monkeypatch.setattr(Scheduler, "parameters", waiting)
    portfolio = portfolio_on(backend)
    portfolio.seek_bound()
    run_until(portfolio, lambda: sum(each.calls for each in portfolio.statistics.values()) >= 3)
    begun = {name for name, each in portfolio.statistics.items() if each.calls}
    assert begun == {"dives", *["dual_bound", "first_order_dives"] * (backend == "auto")}


@pytest.mark.parametrize("method", [FirstOrderDives, Pump])
def test_a_method_whose_gpu_fails_goes_on_with_the_cpu(
    cupy, lp_gpu_wins, monkeypatch, caplog, method
):
    def fail(*arguments):
        raise gp.GpuError("it fell off the bus")

    monkeypatch.setattr(selfcheck, "check_gpu", lambda: None)
    monkeypatch.setattr(CudaRunner, "iterate", fail)
    portfolio = portfolio_on("auto", [method])
    run_until(portfolio, lambda: portfolio.best is not None)
    assert_is_solution(PROBLEM, portfolio.best)
    assert "fell off the bus" in caplog.text


@pytest.mark.emulated
def test_a_small_lp_stays_on_the_cpu(emulated):
    portfolio = portfolio_on("cuda", [FirstOrderDives])
    run_until(portfolio, lambda: portfolio.best is not None)
    assert (portfolio.best is not None, emulated.counts) == (True, {})
