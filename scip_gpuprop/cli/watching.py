"""Follows a solve for the live display. It only reads, so the solve takes the same path."""

import ctypes
import math
from dataclasses import replace
from time import perf_counter
from typing import Any, NamedTuple

from pyscipopt import SCIP_EVENTTYPE, SCIP_STAGE, Model

from .._arrays import INFINITE
from .._text import counted, number
from ..libscip import api
from ..libscip.listener import Listener
from ..libscip.settings import setting
from ..libscip.solving import optimize_beside_threads
from ..plugins.enabling import Plugins
from ..plugins.primal.history import History
from ..plugins.primal.solve import Solve
from ..search.running import Improvement
from .live import Display

_EVENTS = (
    SCIP_EVENTTYPE.BESTSOLFOUND
    | SCIP_EVENTTYPE.PRESOLVEROUND
    | SCIP_EVENTTYPE.NODEFOCUSED
    | SCIP_EVENTTYPE.FIRSTLPSOLVED
    | getattr(SCIP_EVENTTYPE, "DUALBOUNDIMPROVED", 0)  # from SCIP 10
)
_SAME_VALUE = 1e-9  # within which SCIP does not take a solution for a better one
_BOUND_SPACING = 0.002  # as a share of the time so far, so that a long solve keeps few bounds

Bounds = list[tuple[float, float]]
"""Seconds on the solve's clock, and each dual bound that was tighter than those before."""


class Entry(NamedTuple):
    """Of a history. The fields are keys of the commands' JSON."""

    seconds: float
    objective: float
    method: str


class Watcher:
    def __init__(
        self,
        model: Model,
        plugins: Plugins | None,
        display: Display,
        shows_solutions: bool,
        began: float | None = None,
    ) -> None:
        """Make it before the solve. The display counts from `began`, by `perf_counter`."""
        self._model, self._display, self._shows_solutions = model, display, shows_solutions
        self._solve = Solve(model, plugins) if plugins else None
        self._history = self._solve.history if self._solve else History(model)
        if self._solve is None:
            self._history.include(model)
        self._rounds = 0
        self._scips_bounds: Bounds = []
        self._began = perf_counter() if began is None else began
        self.delay = 0.0
        """The seconds from `began` until SCIP's clock started."""
        self._listener = Listener("the display", _EVENTS, self.notice, self._begin)
        self._listener.include(model, "gpuprogress")

    @property
    def seconds(self) -> float:
        return self._history.clock.read(self._model)

    def solve(self) -> None:
        try:
            if self._solve:
                self._solve.run()
            else:
                optimize_beside_threads(self._model)
        finally:
            with self._display.lock:
                self._display.on_tick = lambda: None

    def notice(self, event: Any) -> None:
        model, display, kind = self._model, self._display, event.getType()
        with display.lock:
            is_solving = model.getStage() == SCIP_STAGE.SOLVING
            nodes = model.getNNodes() if is_solving else 0
            if is_solving:
                self._note_scips_bound()
            if kind == SCIP_EVENTTYPE.BESTSOLFOUND or nodes <= 1:
                self._show_solutions()
            if kind == SCIP_EVENTTYPE.PRESOLVEROUND:
                self._rounds += 1
                display.update("presolving", f"round {self._rounds}")
            elif nodes > 1:
                display.update("branching", counted(nodes, "node"))
            elif kind == SCIP_EVENTTYPE.NODEFOCUSED:
                display.update("solving the root LP")
            elif kind == SCIP_EVENTTYPE.FIRSTLPSOLVED:
                display.update("cutting at the root")

    def end(self) -> list[Entry]:
        """Show what has not been shown, and return each solution that was the best at its time."""
        history = self._history.improvements()
        if self._listener.error is None:
            with self._display.lock:
                self._note_scips_bound()
                self._show(history)
                self._explain_unused(history)
        return [Entry(*each, str(each.method)) for each in history]

    def dual_bounds(self) -> Bounds:
        """Return those of all sources as one record."""
        merged: Bounds = []
        for seconds, bound in sorted(each for source in self._bound_sources() for each in source):
            if self._is_tighter(bound, merged):
                merged.append((seconds, bound))
        return merged

    def _bound_sources(self) -> list[Bounds]:
        """The display and `dual_bounds` get all bounds from here, on SCIP's thread or another."""
        return [self._scips_bounds, *(self._solve.dual_bounds() if self._solve else ())]

    def _is_tighter(self, bound: float, bounds: Bounds) -> bool:
        return not bounds or self._history.is_better(bounds[-1][1], bound)

    def _note_scips_bound(self) -> None:
        bounds, bound = self._scips_bounds, dual_bound(self._model)
        if math.isfinite(bound) and self._is_tighter(bound, bounds):
            seconds = self.seconds
            if len(bounds) > 1 and seconds - bounds[-2][0] < _BOUND_SPACING * seconds:
                bounds.pop()
            bounds.append((seconds, bound))
        self._show_bound()

    def _show_bound(self) -> None:
        tightest: Bounds = []
        for source in filter(None, self._bound_sources()):
            tightest = source[-1:] if self._is_tighter(source[-1][1], tightest) else tightest
        if tightest:
            self._display.state = replace(self._display.state, bound=tightest[0][1])

    def _begin(self) -> None:
        display = self._display
        with display.lock:
            display.clock_began = self._began
            self.delay = max(0.0, perf_counter() - self.seconds - self._began)
            display.update("searching and presolving" if self._solve else "presolving")
            display.on_tick = self._tick
            self._show_solutions()

    def _explain_unused(self, history: list[Improvement]) -> None:
        """A limit on the gap, nodes or solutions does not hand over what the search holds."""
        model, shown = self._model, self._display.state.objective
        if not self._shows_solutions or shown is None or not model.getStatus().endswith("limit"):
            return
        if history and math.isclose(shown, history[-1].objective, rel_tol=_SAME_VALUE):
            return
        text = f"SCIP stopped before it took the solution of value {number(shown)}."
        if self._solve and self._solve.has_workers and setting(model, "parallel/mode", 1) != 0:
            text += " With --set parallel/mode=0 it takes the workers' solutions as they come."
        self._display.line(text)

    def _tick(self) -> None:
        """The display's thread calls it. By itself, SCIP would heed Ctrl-C only after its LP."""
        if self._listener.error is None:
            self._show_bound()
            self._show_solutions()  # SCIP calls no plugin during an LP
        scip = api.address_of(self._model)
        if api.any_version() and api.call_any("SCIPpressedCtrlC", ctypes.c_uint, scip):
            api.call_any("SCIPinterruptLP", ctypes.c_int, scip, ctypes.c_uint(1))

    def _show_solutions(self) -> None:
        self._show(self._solve.progress() if self._solve else self._history.of_scip[:])

    def _show(self, solutions: list[Improvement]) -> None:
        display = self._display
        for each in solutions:
            best = display.state.objective
            is_better = best is None or self._history.is_better(each.objective, best)
            if is_better and abs(each.objective) < INFINITE:
                display.state = replace(display.state, objective=each.objective)
                if self._shows_solutions:
                    display.show_solution(self.delay + each.seconds, str(each.method))


def dual_bound(model: Model) -> float:
    bound = float(model.getDualbound())
    return math.copysign(math.inf, bound) if model.isInfinity(abs(bound)) else bound
