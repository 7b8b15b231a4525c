import gc
import logging
import subprocess
import sys
import time
import weakref
from concurrent.futures import ThreadPoolExecutor

import pyscipopt
import pytest

import scip_gpuprop as gp
from scip_gpuprop.libscip.solving import doubt_about
from scip_gpuprop.plugins import presolver
from scip_gpuprop.plugins.primal.background import BackgroundParameters

from ...support.mips import answer_of, market_split, quiet_model
from ...support.programs import call_at, knapsacks, unbounded
from ...workers.helpers import solve_of, until


def test_it_enables_and_solves():
    model = market_split()
    plugins = gp.optimize(model, strict=True)
    assert model.getStatus() == "optimal"
    assert answer_of(model) == answer_of(market_split())
    assert plugins.history[-1].objective == model.getObjVal()


def test_it_keeps_the_plugins_that_a_model_has():
    model = market_split()
    plugins = gp.enable(model, threads=1)
    assert gp.optimize(model) is plugins
    model.freeTransform()
    assert gp.optimize(model, threads=1, search=True) is plugins
    with pytest.raises(ValueError, match="already enabled on this model with threads=1"):
        gp.optimize(model, threads=2)
    with pytest.raises(TypeError, match="thraeds"):
        gp.optimize(model, thraeds=1)


def test_it_does_not_keep_the_model_alive(without_cycle_collector):
    model = market_split()
    gp.optimize(model)
    reference = weakref.ref(model)
    del model
    assert reference() is None


@pytest.mark.skipif(
    tuple(map(int, pyscipopt.__version__.split(".")[:2])) < (6, 2),
    reason="the cycle collector cannot free a model's plugins before PySCIPOpt 6.2",
)
def test_nor_does_the_error_of_a_plugin(monkeypatch, caplog):
    monkeypatch.setattr(presolver, "Prepared", None)
    caplog.set_level(logging.CRITICAL, "scip_gpuprop")  # a record would hold the error
    model = market_split()
    assert isinstance(gp.optimize(model).error, TypeError)
    reference = weakref.ref(model)
    del model
    gc.collect()
    assert reference() is None


def test_it_warns_of_a_best_solution_that_breaks_the_model():
    class Careless(pyscipopt.Heur):
        def heurexec(self, *arguments):
            solution = self.model.createOrigSol(self)
            for var in self.model.getVars():
                solution[var] = 1
            self.model.addSol(solution)
            return {"result": pyscipopt.SCIP_RESULT.FOUNDSOL}

    model = knapsacks(1)
    model.includeHeur(Careless(), "careless", "", "c", freq=0)
    with pytest.warns(UserWarning, match="violates the original model") as caught:
        gp.optimize(model, threads=1, strict=True)
    assert [each.filename for each in caught] == [__file__]
    model.freeProb()


def test_it_raises_the_exception_itself_in_any_thread(monkeypatch):
    monkeypatch.setattr(presolver, "Prepared", lambda *arguments: b"\xff".decode())
    model = market_split()
    model.setParam("misc/catchctrlc", False)
    call_at(model, "PRESOLVEROUND", lambda: None)
    plugins = gp.enable(model, strict=True)
    with ThreadPoolExecutor(1) as pool, pytest.raises(UnicodeDecodeError) as caught:
        pool.submit(gp.optimize, model).result()
    assert caught.value is plugins.error
    model.freeProb()


# In a process of its own, since nothing takes ``redirectOutput()`` back.
BESIDE_A_THREAD = """
import io, sys
import scip_gpuprop as gp
from pyscipopt import Model

class Spy(Model):
    def optimizeNogil(self):
        calls.append("without the GIL")
        super().optimizeNogil()

def solve(prepare):
    model = Spy()
    prepare(model)
    model.readProblem(sys.argv[1])
    gp.optimize(model, threads=1)
    calls.append(model.getStatus())

calls, sys.stdout = [], io.StringIO()
for prepare in (Model.hideOutput, Model.redirectOutput, Model.hideOutput):
    solve(prepare)
print(calls, "SCIP Status" in sys.stdout.getvalue(), file=sys.__stdout__)
"""


def test_it_releases_the_gil_unless_scip_prints_through_python(examples):
    command = [sys.executable, "-P", "-c", BESIDE_A_THREAD, examples / "depots.mps"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.stdout, done.stderr) == (f"{['without the GIL', *['optimal'] * 3]} True\n", "")


def test_a_time_limit_may_fall_as_presolving_solves_the_model():
    """The workers are due at that moment too."""

    def run_late():
        model.setParam("limits/time", 0)
        until(lambda: time.perf_counter() > began + 0.1)

    model = quiet_model()
    x, y = (model.addVar(vtype="I", ub=9, obj=cost) for cost in (2, 3))
    model.addCons(x + y == 5)
    call_at(model, "presolexitpre", run_late)
    solve, began = solve_of(model, BackgroundParameters(short_solve=0.05))[0], time.perf_counter()
    solve.run()
    assert (model.getStatus(), model.getObjVal()) == ("optimal", 10)
    model.freeProb()


def test_of_two_solves_that_overlap_only_the_first_catches_ctrl_c():
    def note(model):
        seen.append(model.getParam("misc/catchctrlc"))

    first, second, seen = knapsacks(1), knapsacks(2), []
    call_at(first, "presolinit", lambda: note(first) or (gp.optimize(second, threads=1) and None))
    call_at(second, "presolinit", lambda: note(second))
    gp.optimize(first, threads=1)
    second.freeTransform()
    gp.optimize(second)
    assert seen == [True, False, True]
    for model in (first, second):
        model.freeProb()


def test_it_doubts_an_optimum_above_an_unbounded_lp():
    """SCIP errs like this only now and then, so these models claim an optimum after two nodes."""

    class Claims(pyscipopt.Model):
        def getStatus(self):
            return super().getStatus().replace("totalnodelimit", "optimal")

    def doubt_of(source):
        model = Claims(sourceModel=source, origcopy=True)
        model.hideOutput()
        model.setParam("limits/totalnodes", 2)
        model.optimize()
        return doubt_about(model) or ""

    assert any("may be unbounded" in doubt_of(unbounded(seed)) for seed in range(40))
    assert doubt_of(market_split(rows=4, size=30)) == ""
