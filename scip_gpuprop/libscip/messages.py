"""SCIP writes the cause of an error to the C library's standard error, and raises without it."""

import io
import locale
import os
import re
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr
from typing import TextIO

from .. import _core
from .._system import system
from ..errors import is_failure
from . import api

_turn = threading.RLock()  # at standard error


class ScipError(Exception):
    """The first error that SCIP printed."""


def call_scip(action: Callable[[], object], *, trust_return: bool = True) -> None:
    """Unless `trust_return`, an error that SCIP prints and then passes over is raised too."""
    failure, relayed = None, io.StringIO()
    with _turn, _decimal_point(), system.anonymous_file() as captured:
        if sys.stderr is not None:
            sys.stderr.flush()
        saved = os.dup(2)
        try:
            os.dup2(captured.fileno(), 2)
            with redirect_stderr(relayed):  # after any redirectOutput(), errors come this way
                action()
        except MemoryError:
            raise
        except Exception as error:
            if not is_failure(error):
                raise
            failure = str(error)
        finally:
            os.dup2(saved, 2)
            os.close(saved)
        captured.seek(0)
        printed = captured.read() + relayed.getvalue().encode(errors="replace")
    causes = re.findall(r"ERROR: (?!.*in function call)(.*)", printed.decode(errors="replace"))
    if failure is not None or (causes and not trust_return):
        raise ScipError(causes[0].strip() if causes else failure)
    try:
        os.write(2, printed)  # warnings, or what other threads had to say
    except TimeoutError:  # a signal handler's
        raise
    except OSError:
        pass  # a reader that has left must not cost the result


@contextmanager
def _decimal_point() -> Iterator[None]:
    """SCIP reads and writes numbers through the locale.

    PySCIPOpt sets that aside too, but leaves it changed after an error, and fails on some names.
    """
    users = locale.setlocale(locale.LC_NUMERIC)
    locale.setlocale(locale.LC_NUMERIC, "C")
    try:
        yield
    finally:
        locale.setlocale(locale.LC_NUMERIC, users)


def prints_through_python() -> bool:
    """Whether ``redirectOutput()`` was ever called, or SCIP cannot be asked.

    From then on, the errors of every SCIP go to ``sys.stderr``, by code that needs the GIL and
    does not take it. An empty message shows where they go.
    """
    if api.any_version() is None:
        return True
    with _turn, redirect_stderr(_Witness(sys.stderr)) as witness:
        api.call_any("SCIPmessagePrintError", None, "")
    return witness.has_seen_empty_message


class _Witness(io.TextIOBase):
    """Passes on what other threads write meanwhile."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream, self.has_seen_empty_message = stream, False

    def write(self, text: str) -> int:
        self.has_seen_empty_message |= not text
        return self._stream.write(text) if text and self._stream else 0


@contextmanager
def output_to_stderr() -> Iterator[None]:
    """Even a quiet SCIP answers Ctrl-C on the C library's standard output."""
    if sys.stdout is None or sys.stderr is None:
        yield
        return
    saved = os.dup(1)
    try:
        os.dup2(2, 1)
        yield
    finally:
        _core.flush_c_streams()
        os.dup2(saved, 1)
        os.close(saved)
