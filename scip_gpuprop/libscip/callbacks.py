"""What becomes of an exception in a method that SCIP calls. PySCIPOpt would print and drop it."""

import logging
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any, TypeVar, cast

from pyscipopt import SCIP_RESULT, SCIP_STAGE, Model

from .. import _core
from ..errors import is_failure
from . import api
from .included import Included

Answer = dict[str, int]
Method = TypeVar("Method", bound=Callable[..., Answer | None])

DID_NOT_RUN: Answer = {"result": SCIP_RESULT.DIDNOTRUN}

_logger = logging.getLogger("scip_gpuprop")
_stored: dict[int, list[BaseException]] = {}  # by the address of a SCIP in `raising_afterwards`


class Guarded(Included):
    """The base of a plugin whose methods are marked with `callback`."""

    _PREFIX: str
    """Its name in the log."""
    _is_strict = False
    error: Exception | None = None

    def _switch_off(self) -> None:
        """After a failure. The model may be gone by now."""

    def _stop_solve(self) -> None:
        stage = SCIP_STAGE.SOLVED if self.model is None else self.model.getStage()
        if stage < SCIP_STAGE.SOLVED and stage != SCIP_STAGE.INITSOLVE:  # where SCIP refuses
            self.model.interruptSolve()

    def _survives(self, error: Exception) -> bool:
        self.error = error
        self._switch_off()
        cause = f"{type(error).__name__}: {error}"
        if self._is_strict:
            _logger.error("%s failed: %s", self._PREFIX, cause)
            return False
        _logger.error("%s failed and is switched off: %s", self._PREFIX, cause)
        _logger.debug("where it failed", exc_info=error)
        return True

    def _raised_later(self, error: BaseException) -> object:
        """Stop the solve, and return what `_core.guarded` is to raise."""
        if _is_from_another_plugin(error):
            return None
        self._stop_solve()
        if self.model is not None and api.address_of(self.model) in _stored:
            _stored[api.address_of(self.model)].append(error)
            return False
        if threading.current_thread() is threading.main_thread():
            return error
        return next(filter(_needs_no_arguments, type(error).__mro__))


def callback(method: Method) -> Method:
    """Mark a method of a `Guarded` plugin that SCIP calls.

    A failure switches the plugin off. Under `strict`, or if the exception is the user's own, the
    solve stops, and the exception is raised where the solve was started. If another plugin has
    failed in a call that we made, SCIP gets the error at once, as it would from its own plugins.
    """
    # A model that is freed as Python exits may call it after the modules have lost their names.
    is_finalizing, did_not_run = sys.is_finalizing, DID_NOT_RUN

    @wraps(method)
    def run(plugin: Guarded, *arguments: Any, **keywords: Any) -> Answer:
        try:
            return method(plugin, *arguments, **keywords) or did_not_run
        except Exception as error:
            if is_finalizing():
                return did_not_run
            is_ours = is_failure(error) and not _is_from_another_plugin(error)
            if not (is_ours and plugin._survives(error)):  # noqa: SLF001
                raise
            return did_not_run

    return cast(Method, _core.guarded(run, lambda: None, Guarded._raised_later, DID_NOT_RUN))  # noqa: SLF001


def stage_callback(method: Method) -> Method:
    """As `callback`, for a short method that sets something up or takes it down.

    The user may resume the solve after a signal's exception, so it then runs once more.
    """

    @wraps(method)
    def run(plugin: Guarded, *arguments: Any) -> Answer | None:
        try:
            return method(plugin, *arguments)
        except BaseException as error:
            if not is_failure(error):
                method(plugin, *arguments)
            raise

    return callback(cast(Method, run))


@contextmanager
def raising_afterwards(model: Model) -> Iterator[None]:
    """Store the exceptions that stop a solve, and raise the first one at the end."""
    errors = _stored[scip := api.address_of(model)] = []
    try:
        yield
    finally:
        del _stored[scip]
        if errors:
            raise errors.pop(0)


def _is_from_another_plugin(error: BaseException) -> bool:
    is_from_pyscipopt = type(error) is Exception and str(error) == "SCIP: unspecified error!"
    return is_from_pyscipopt or isinstance(error, _core.CallbackError)


def _needs_no_arguments(kind: type[Any]) -> bool:
    try:
        return isinstance(kind(), BaseException)
    except Exception:
        return False
