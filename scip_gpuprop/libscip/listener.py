"""An event handler that calls plain functions."""

from collections.abc import Callable
from typing import Any

from pyscipopt import Eventhdlr, Model

from . import api
from .callbacks import Guarded, stage_callback


class Listener(Guarded, Eventhdlr):
    """Calls `on_begin` for each transformed problem, and `on_event` for each of its events."""

    def __init__(
        self,
        name: str,
        events: int,
        on_event: Callable[[Any], object],
        on_begin: Callable[[], object] = lambda: None,
        *,
        strict: bool = False,
    ) -> None:
        self._PREFIX, self._events = name, events
        self._on_event, self._on_begin, self._is_subscribed = on_event, on_begin, False
        self._is_strict = strict
        self.kept: object = None
        """Lives as long as the model."""

    def include(self, model: Model, name: str) -> None:
        model.includeEventhdlr(self, name, f"passes events on to {self._PREFIX}")
        self._let_go_of_model()

    @stage_callback
    def eventinit(self) -> None:
        self.error = None
        if not self._is_subscribed:
            api.catch_event(self.model, self, self._events)
            self._is_subscribed = True
        self._on_begin()

    @stage_callback
    def eventexit(self) -> None:
        """Reoptimisation keeps the subscriptions, and calls `eventinit` again."""
        was_subscribed, self._is_subscribed = self._is_subscribed, False
        if was_subscribed and self.model is not None:
            api.drop_event(self.model, self, self._events)

    @stage_callback
    def eventexec(self, event: Any) -> None:
        if self.error is None:
            self._on_event(event)
