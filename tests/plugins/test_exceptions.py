"""Failures of the plugins, and the user's own exceptions that pass through them."""

import enum
import inspect
import signal
import subprocess
import sys
import weakref
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path

import pytest
from pyscipopt import SCIP_EVENTTYPE, Eventhdlr, Model

import scip_gpuprop as gp
from scip_gpuprop import _core
from scip_gpuprop.plugins import presolver, propagator

from ..support.mips import answer_of, branch_only, enable_alone, market_split
from ..support.programs import knapsacks


@pytest.fixture
def signal_in_presolver(monkeypatch):
    """Call it with a signal's number and its handler."""
    handlers = {each: signal.getsignal(each) for each in (signal.SIGINT, signal.SIGTERM)}

    def arrange(number, handler):
        def interrupted(*arguments):
            signal.raise_signal(number)
            return genuine(*arguments)

        genuine = presolver.Prepared
        signal.signal(number, handler)
        monkeypatch.setattr(presolver, "Prepared", interrupted)

    yield arrange
    for number, handler in handlers.items():
        signal.signal(number, handler)


def raise_it(error, *signal_and_frame):
    raise error


class OwnError(RuntimeError):
    pass


@pytest.mark.parametrize("solve", [gp.optimize, Model.optimize])
@pytest.mark.parametrize("error", [TimeoutError(), SystemExit(3), OwnError(), Exception("late")])
def test_a_handlers_exception_stops_the_solve_and_comes_out(signal_in_presolver, error, solve):
    signal_in_presolver(signal.SIGTERM, partial(raise_it, error))
    model = market_split()
    plugins = gp.enable(model, search=False)
    with pytest.raises(type(error)) as caught:
        solve(model)
    assert (caught.value, model.getStatus(), plugins.error) == (error, "userinterrupt", None)
    error.__traceback__ = None  # or it would keep the model until Python exits


def test_it_waits_for_the_users_own_callbacks(signal_in_presolver):
    class Listener(Eventhdlr):
        calls = 0

        def eventinit(self):
            self.model.catchEvent(SCIP_EVENTTYPE.PRESOLVEROUND, self)

        def eventexec(self, event):
            self.calls += sum(1 for _ in range(100))

    signal_in_presolver(signal.SIGTERM, partial(raise_it, TimeoutError()))
    model, listener = market_split(), Listener()
    model.includeEventhdlr(listener, "listener", "")
    gp.enable(model)
    with pytest.raises(TimeoutError):
        model.optimize()
    assert listener.calls in range(100, 10_000, 100)


@pytest.mark.posix("setitimer")
def test_a_signal_at_any_moment_comes_out(either_path, without_cycle_collector):
    """CPython drops what is raised in a callback of the collector, such as Hypothesis's."""
    previous = signal.signal(signal.SIGALRM, partial(raise_it, TimeoutError))
    try:
        for delay in range(1, 12):
            model = branch_only(market_split(rows=4, size=30))
            model.setParam("limits/time", 0.05)
            enable_alone(model, strict=False)
            with pytest.raises(TimeoutError):  # noqa: PT012
                signal.setitimer(signal.ITIMER_REAL, delay / 1000)
                model.optimize()
    finally:
        signal.signal(signal.SIGALRM, previous)


@pytest.mark.parametrize("module", [enum, weakref])
def test_no_exception_is_dropped_in_python_code_that_c_calls(module, without_cycle_collector):
    """NumPy drops what the attributes of an enum raise, and CPython what a finalizer raises."""

    def comes_out(place, seen):
        def trace(frame, event, argument):
            is_generator = frame.f_code.co_flags & inspect.CO_GENERATOR  # closing one runs nothing
            if frame.f_code.co_filename == module.__file__ and not is_generator:
                here = frame.f_code, frame.f_back.f_code, frame.f_back.f_lineno
                seen[here] = None
                if here == place:
                    raise SystemExit

        model, previous = market_split(rows=3, size=16), sys.gettrace()
        model.setParam("limits/nodes", 30)
        gp.enable(model, probing=True, threads=1)
        try:
            sys.settrace(trace)
            model.optimize()
            gp.probe(gp.Problem.from_model(model, transformed=False))
        except SystemExit:
            return True
        finally:
            sys.settrace(previous)
        return place not in seen

    places = {}
    comes_out(None, places)
    assert [place for place in places if not comes_out(place, {})] == []


@pytest.mark.slow
def test_the_solve_can_go_on_after_an_exception_in_any_function_of_a_plugin(compiled, capfd):
    """A signal's handler runs as a function begins, among other moments."""

    def is_of_a_plugin(file):
        return folder in file.parents or file.name in ("listener.py", "gate.py")

    def interrupt_at(place, seen):
        def trace(frame, event, argument):
            code = frame.f_code
            if is_of_a_plugin(Path(code.co_filename)) and code.co_name != "run":
                seen[code] = None
                if code is place:
                    raise KeyboardInterrupt  # which also ends the tracing

        model = knapsacks(1)
        plugins, previous = gp.enable(model, probing=True, backoff=False), sys.gettrace()
        with suppress(KeyboardInterrupt):
            sys.settrace(trace)
            model.optimize()
        sys.settrace(previous)
        model.optimize()
        last = round(plugins.history[-1].objective)
        return (
            answer_of(model),
            last,
            plugins.error,
            model.getParam("propagating/probing/maxprerounds"),
        )

    places, folder = {}, Path(presolver.__file__).parent
    expected = interrupt_at(None, places)
    assert len(places) > 40
    assert [place for place in places if interrupt_at(place, {}) != expected] == []
    assert capfd.readouterr().err == ""


def test_an_exception_while_scip_sets_up_the_tree_stops_the_solve(either_path, monkeypatch):
    monkeypatch.setattr(propagator, "setting", partial(raise_it, KeyboardInterrupt))
    model = market_split()
    gp.enable(model)
    with pytest.raises(KeyboardInterrupt):
        model.optimize()
    assert (model.getStatus(), model.getNLPIterations()) == ("userinterrupt", 0)


def test_ctrl_c_that_scip_catches(signal_in_presolver):
    signal_in_presolver(signal.SIGINT, signal.default_int_handler)
    model = market_split()
    plugins = gp.enable(model, strict=True, search=False)
    assert (answer_of(model).status, plugins.error) == ("userinterrupt", None)


def test_ctrl_c_that_python_catches(signal_in_presolver):
    signal_in_presolver(signal.SIGINT, signal.default_int_handler)
    model = market_split()
    model.setParam("misc/catchctrlc", False)
    gp.enable(model, search=False)
    with pytest.raises(KeyboardInterrupt):
        model.optimize()
    assert model.getStatus() == "userinterrupt"


def test_a_handler_that_fails_on_our_solution_fails_the_solve(either_path, monkeypatch):
    def fail(model, event):
        if model.getNLPIterations() == 0:
            raise LookupError("the user's")

    model, complaints = market_split(), []
    monkeypatch.setattr(sys, "unraisablehook", lambda what: complaints.append(what.exc_type))
    for name in ("trivial", "locks", "vbounds", "shiftandpropagate", "clique"):
        model.setParam(f"heuristics/{name}/freq", -1)
    plugins = gp.enable(model)
    model.attachEventHandlerCallback(fail, [SCIP_EVENTTYPE.BESTSOLFOUND])
    with pytest.raises(Exception, match="SCIP: unspecified error"):
        model.optimize()
    assert (complaints[0], len(complaints), plugins.error) == (LookupError, 2, None)


# After such a failure SCIP cannot free the model, with or without our plugins.
FAILS_ON_A_DEDUCTION = """
import os, pyscipopt, scip_gpuprop as gp

class Fails(pyscipopt.Eventhdlr):
    def eventinitsol(self):
        self.model.catchVarEvent(self.model.getTransformedVar(x), self.kind, self)

    def eventexec(self, event):
        self.eventexec = lambda event: None
        raise LookupError

Fails.kind, model = pyscipopt.SCIP_EVENTTYPE.UBTIGHTENED, pyscipopt.Model()
model.hideOutput()
x, y = (model.addVar(vtype="I", ub=9, obj=-1) for _ in range(2))
model.addCons(x + y <= 4)
model.includeEventhdlr(Fails(), "fails", "")
plugins = gp.enable(model, search=False)
model.setParams({"presolving/maxrounds": 0, "constraints/linear/propfreq": -1})
try:
    model.optimize()
except Exception as error:
    print(error, plugins.error, flush=True)
os._exit(0)
"""


def test_a_handler_that_fails_on_our_deduction_fails_the_solve():
    command = [sys.executable, "-P", "-c", FAILS_ON_A_DEDUCTION]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.stdout == "SCIP: unspecified error! None\n"


def test_nodes_do_not_enter_python(compiled):
    model, entered = branch_only(market_split()), []
    plugins = enable_alone(model)
    sys.setprofile(lambda frame, event, _: entered.append(frame.f_code.co_name))
    try:
        model.optimize()
    finally:
        sys.setprofile(None)
    assert plugins.propagator.stats.calls > 100
    assert "propinitsol" in entered
    assert "propexec" not in entered


def break_presolver(monkeypatch):
    monkeypatch.setattr(presolver, "Prepared", lambda *arguments: 1 / 0)


def break_propagator(monkeypatch):
    monkeypatch.setattr(_core, "Backoff", lambda *arguments: 1 / 0)


@pytest.mark.parametrize("sabotage", [break_presolver, break_propagator])
def test_a_failure_is_logged_once_and_the_solve_goes_on(monkeypatch, caplog, sabotage):
    sabotage(monkeypatch)
    model = market_split()
    plugins = gp.enable(model, backoff=False, search=False)
    assert answer_of(model) == answer_of(market_split())
    assert isinstance(plugins.error, ZeroDivisionError)
    assert caplog.text.count("switched off: ZeroDivisionError: division by zero") == 1


@pytest.mark.parametrize("in_thread", [False, True])
@pytest.mark.parametrize("sabotage", [break_presolver, break_propagator])
def test_strict_raises_the_real_cause(monkeypatch, sabotage, in_thread):
    sabotage(monkeypatch)
    model = market_split()
    model.setParam("misc/catchctrlc", False)
    plugins = gp.enable(model, strict=True, backoff=False, search=False)
    with ThreadPoolExecutor(1) as pool, pytest.raises(ZeroDivisionError) as caught:
        pool.submit(model.optimizeNogil).result() if in_thread else model.optimize()
    assert (type(plugins.error), model.getStatus()) == (ZeroDivisionError, "userinterrupt")
    assert in_thread or caught.value is plugins.error


def test_strict_in_a_thread_raises_the_nearest_class_that_needs_no_arguments(monkeypatch):
    monkeypatch.setattr(presolver, "Prepared", lambda *arguments: b"\xff".decode())
    model = market_split()
    model.setParam("misc/catchctrlc", False)
    plugins = gp.enable(model, strict=True)
    with ThreadPoolExecutor(1) as pool, pytest.raises(UnicodeError):
        pool.submit(model.optimizeNogil).result()
    assert isinstance(plugins.error, UnicodeDecodeError)
