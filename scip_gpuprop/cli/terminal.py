"""Printing. Whatever a model or a file is called, it is shown as plain text."""

import json
import math
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from time import perf_counter
from typing import TYPE_CHECKING, TypeVar

from .._text import printable, shortened
from ..errors import ReadError

if TYPE_CHECKING:
    from rich.console import Console

T = TypeVar("T")
R = TypeVar("R")

DONE, FAILED, BAD_INPUT, INTERRUPTED = 0, 1, 2, 130

_LONGEST_MESSAGE = 1000


def say(text: str = "", flush: bool = False) -> None:
    print(printable(text), flush=flush)


def warn(text: str, kind: str = "error") -> None:
    if sys.stderr is not None:  # or print would take standard output
        print(f"{kind}: {shortened(printable(text), _LONGEST_MESSAGE)}", file=sys.stderr)


def show_warning(message: Warning | str, *origin: object, **keywords: object) -> None:
    """Stands in for ``warnings.showwarning``."""
    warn(str(message), "warning")


def time_left(limit: float | None, began: float) -> float | None:
    return None if limit is None else max(0.0, limit - (perf_counter() - began))


def percent(share: float) -> str:
    if 0 < share < 1e-4:
        return f"{100 * share:.1g}%"
    return f"{share:.2%}" if share < 10 else f"{share:.0%}"


def show_json(report: object) -> None:
    print(json.dumps(_without_infinities(report), indent=2, allow_nan=False))


def _without_infinities(value: object) -> object:
    if isinstance(value, dict):
        return {key: _without_infinities(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_without_infinities(item) for item in value]
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


def show_fields(fields: Iterable[tuple[str, object]]) -> None:
    listed = list(fields)
    width = max(len(label) for label, _ in listed)
    for label, value in listed:
        say(f"{label:{width}}  {value}")


def show_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Numbers align right. A table is as wide as it needs to be, so that nothing is cut."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    listed = list(rows)
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for column, title in enumerate(header):
        is_text = any(isinstance(row[column], str) for row in listed)
        table.add_column(Text(title), justify="left" if is_text else "right", no_wrap=True)
    for row in listed:
        table.add_row(*(Text(printable(_cell(value))) for value in row))
    Console(width=10_000).print(table)


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:#.3g}".rstrip(".")
    return "-" if value is None else f"{value:,}" if isinstance(value, int) else str(value)


@contextmanager
def error_console() -> Iterator["Console"]:
    """It has its own descriptor, because standard error is captured while SCIP runs."""
    from rich.console import Console

    if sys.stderr is None:
        yield Console(quiet=True, force_terminal=False)
        return
    stream = os.fdopen(os.dup(2), "w", encoding=sys.stderr.encoding, errors="backslashreplace")
    try:
        yield Console(file=stream)
    finally:
        with suppress(OSError):  # a reader that has left must not cost the result
            stream.close()


def can_redraw(console: "Console") -> bool:
    """Rich steers the old console of Windows only through the standard descriptors."""
    return console.is_interactive and not console.legacy_windows


@contextmanager
def progress(label: str) -> Iterator[Callable[[str, float | None], None]]:
    """On a terminal, show a bar on standard error. Yields ``update(label, share done)``."""
    with error_console() as console:
        if can_redraw(console):
            yield from _bar(console, label)
        else:
            yield lambda label, share: None


def _bar(console: "Console", label: str) -> Iterator[Callable[[str, float | None], None]]:
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    with Progress(*columns, console=console, transient=True) as bar:
        task = bar.add_task(printable(label), total=None)

        def update(label: str, share: float | None) -> None:
            total = None if share is None else 1
            bar.update(
                task, description=printable(label), total=total, completed=share, refresh=True
            )

        yield update


def for_readable(
    items: Sequence[T], label: Callable[[T], str], action: Callable[[T], list[R]]
) -> tuple[list[R], int]:
    """Collect each item's results. A bad file gets its error, and sets the exit status."""
    results, status = [], DONE
    for item in tracked(items, label):
        try:
            results += action(item)
        except ReadError as error:
            warn(str(error))
            status = BAD_INPUT
    return results, status


def tracked(items: Sequence[T], label: Callable[[T], str]) -> Iterator[T]:
    with progress("") as update:
        for done, item in enumerate(items):
            update(f"{done + 1}/{len(items)} {label(item)}", done / len(items))
            yield item
