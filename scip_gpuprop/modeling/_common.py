"""What the adapters share."""

import inspect
import re
from importlib import metadata
from typing import Any
from weakref import WeakKeyDictionary

from pyscipopt import Model

from ..plugins.enabling import Plugins, enable

_KEYWORDS = frozenset(inspect.signature(enable).parameters) - {"model"}

# A tool may solve one SCIP model again, and with another solver object.
_enabled: WeakKeyDictionary[Model, Plugins] = WeakKeyDictionary()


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
    ours = {name: keywords.pop(name) for name in _KEYWORDS & set(keywords)}
    if ours:
        enable(Model(), **ours)
    return ours


def enable_once(model: Model, keywords: dict[str, Any]) -> Plugins:
    if model not in _enabled:
        _enabled[model] = enable(model, **keywords)
    return _enabled[model]


def is_our_parameter(name: str) -> bool:
    return bool(re.match(r"\s*\w+/(gpuprop|gpuprobing|gpusearch)/", name))
