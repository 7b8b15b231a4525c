"""What the adapters share."""

import inspect
import re
from importlib import metadata
from typing import Any

from pyscipopt import Model

from ..plugins.enabling import Plugins, enable
from ..plugins.primal.solve import optimize

NAME = "scip_gpuprop"

KEYWORDS = frozenset(inspect.signature(enable).parameters) - {"model"}


class Adapter:
    """Comes before the tool's class among a solver's bases."""

    plugins: Plugins | None = None

    def __getstate__(self) -> dict[str, Any]:
        """The plugins belong to a SCIP model, which can be neither pickled nor copied."""
        state: Any = super().__getstate__() or {}
        return {name: value for name, value in state.items() if name != "plugins"}


class ModelProxy:
    """For a tool's method that makes its own call of ``optimize()``. The model has the plugins."""

    def __init__(self, model: Model) -> None:
        self._model = model

    def __getattr__(self, name: str) -> Any:
        return getattr(self._model, name)

    def optimize(self) -> None:
        optimize(self._model)


def require_tool(package: str, first: tuple[int, int], beyond: tuple[int, int]) -> None:
    """Raise `ImportError` unless its version is from `first` and before `beyond`."""
    span = f"{package}>={first[0]}.{first[1]},<{beyond[0]}.{beyond[1]}"
    cure = f"install scip-gpuprop with the extra {package}"
    try:
        version = metadata.version(package)
    except metadata.PackageNotFoundError:
        raise ImportError(f"this solver needs {span}, which is not installed; {cure}") from None
    if not first <= tuple(map(int, re.findall(r"\d+", version)[:2])) < beyond:
        raise ImportError(f"this solver needs {span}, but {version} is installed; {cure}")


def take_keywords(keywords: dict[str, Any]) -> dict[str, Any]:
    """Remove those of `enable` and return them. A bad one raises here, and not in the solve."""
    ours = {name: keywords.pop(name) for name in KEYWORDS & set(keywords)}
    if ours:
        enable(Model(), **ours)
    return ours


def is_our_parameter(name: str) -> bool:
    return bool(re.match(r"\s*\w+/(gpuprop|gpuprobing|gpusearch)/", name))
