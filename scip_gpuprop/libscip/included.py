"""A plugin that does not keep its model alive."""

import weakref
from collections.abc import Callable
from typing import Any, ClassVar


class Included:
    """Comes before the PySCIPOpt class among a plugin's bases."""

    _weak_model: Callable[[], Any] | None = None
    _slots: ClassVar[list[Any]]  # PySCIPOpt's attribute `model`, which ours hides

    def __init_subclass__(cls) -> None:
        bases = cls.__mro__[cls.__mro__.index(Included) + 1 :]
        cls._slots = [vars(kind)["model"] for kind in bases if "model" in vars(kind)]

    def _let_go_of_model(self) -> None:
        """Call it once the plugin is included. Asking for the model makes the reference weak."""
        _ = self.model

    @property
    def model(self) -> Any:
        """The model that includes this plugin, or None."""
        # From PySCIPOpt 6.2, model and plugin hold each other, so a dropped model would wait for
        # the cycle collector. Its reference is taken over as a weak one.
        slot: Any = self._slots[0] if self._slots else None
        model = slot and slot.__get__(self)
        if type(model) in weakref.ProxyTypes:
            model = model if _is_alive(model) else None
        elif model is not None:
            self._weak_model = weakref.ref(model)
            slot.__set__(self, None)
        return model if self._weak_model is None else self._weak_model()

    @model.setter
    def model(self, model: Any) -> None:
        self._weak_model = (lambda: None) if model is None else weakref.ref(model)


def _is_alive(proxy: object) -> bool:
    try:
        return bool(proxy)
    except ReferenceError:
        return False
