"""What a solve shows on standard error while it runs."""

import math
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from time import perf_counter
from typing import IO

from rich.console import Console
from rich.live import Live
from rich.text import Text

from .._text import printable
from ..bounds.objective import relative_gap
from .terminal import can_redraw, error_console, percent

_SECONDS_BETWEEN_TICKS = 0.1
_SECONDS_BETWEEN_PLAIN_LINES = 5.0
_COLUMNS = "{:>10}  {:>16}  {:>16}  {:>8}  {}"


@dataclass(frozen=True)
class State:
    stage: str
    detail: str = ""
    objective: float | None = None
    bound: float = math.inf
    """Infinite while there is none."""

    @property
    def gap(self) -> float:
        return relative_gap(self.objective, self.bound)

    def __str__(self) -> str:
        parts = [
            self.stage,
            self.detail,
            "" if self.objective is None else f"best {_short(self.objective)}",
            "" if math.isinf(self.bound) else f"bound {_short(self.bound)}",
            "" if math.isinf(self.gap) else f"gap {percent(self.gap)}",
        ]
        return ", ".join(filter(None, parts))


def _short(value: float) -> str:
    return "-" if math.isinf(value) else f"{value + 0.0:.10g}"


class Display:
    """Lines that stay, above a status line. Any thread may call it. This one shows nothing."""

    def __init__(self) -> None:
        self.title = ""
        self.state = State("")
        self.clock_began = perf_counter()
        self.on_tick: Callable[[], None] = lambda: None
        self.lock = threading.RLock()
        self._has_header = False

    def begin(self, stage: str) -> None:
        """Start afresh, with the clock at 0. As a plain line, it is shown only if it lasts."""
        with self.lock:
            self.state, self.clock_began = State(stage), perf_counter()
            self._show_status(is_new=False)

    def update(self, stage: str, detail: str = "") -> None:
        with self.lock:
            is_new, self.state = (
                stage != self.state.stage,
                replace(self.state, stage=stage, detail=detail),
            )
            if is_new:
                self._show_status(is_new)

    def show_solution(self, seconds: float, finder: str) -> None:
        """Show the state's objective as a new one."""
        state = self.state
        assert state.objective is not None
        if not self._has_header:
            self._has_header = True
            self.line(_COLUMNS.format("time", "objective", "bound", "gap", "found by"))
        gap = "-" if math.isinf(state.gap) else percent(state.gap)
        cells = f"{seconds:.2f} s", _short(state.objective), _short(state.bound), gap, finder
        self.line(_COLUMNS.format(*cells))

    def tick(self) -> None:
        with self.lock:
            self.on_tick()
            self._show_status(is_new=False)

    def line(self, text: str) -> None:
        pass

    def _show_status(self, is_new: bool) -> None:
        pass

    def _status(self) -> str:
        return printable(f"{perf_counter() - self.clock_began:8.2f} s  {self.title}{self.state}")


class _PlainDisplay(Display):
    def __init__(self, stream: IO[str]) -> None:
        super().__init__()
        self._stream, self._last_line = stream, perf_counter()

    def line(self, text: str) -> None:
        self._last_line = perf_counter()
        with suppress(OSError):  # a reader that has left must not end the solve
            print(printable(text), file=self._stream, flush=True)

    def _show_status(self, is_new: bool) -> None:
        if is_new or perf_counter() >= self._last_line + _SECONDS_BETWEEN_PLAIN_LINES:
            self.line(self._status())


class _TerminalDisplay(Display):
    def __init__(self, console: Console) -> None:
        super().__init__()
        self.live = Live(console=console, auto_refresh=False, transient=True, redirect_stdout=False)

    def line(self, text: str) -> None:
        with suppress(OSError):
            self.live.console.out(printable(text), highlight=False)

    def _show_status(self, is_new: bool) -> None:
        with suppress(OSError):
            self.live.update(Text(self._status(), no_wrap=True, overflow="ellipsis"), refresh=True)


@contextmanager
def live_display(only_on_terminal: bool, beside_log: bool = False) -> Iterator[Display]:
    """A status line is drawn only on a terminal, and not where SCIP's log would run over it."""
    with ExitStack() as stack:
        console, display = stack.enter_context(error_console()), Display()
        if can_redraw(console) and not beside_log:
            display = _TerminalDisplay(console)
            stack.enter_context(display.live)
        elif console.is_terminal or not (only_on_terminal or console.quiet):
            display = _PlainDisplay(console.file)
        has_ended = threading.Event()

        def keep_ticking() -> None:
            while not has_ended.wait(_SECONDS_BETWEEN_TICKS):
                display.tick()

        ticker = threading.Thread(target=keep_ticking, name="display", daemon=True)
        ticker.start()
        stack.callback(ticker.join)
        stack.callback(has_ended.set)
        yield display
