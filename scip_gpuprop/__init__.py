"""Sound, repeatable domain propagation for SCIP.

The names in ``__all__`` are the public interface. The modules that hold them are internal.
"""

from contextlib import suppress
from importlib import import_module
from pkgutil import extend_path
from typing import TYPE_CHECKING

from .compare import compare
from .search import search

if TYPE_CHECKING:
    from .bounds.running import dual_bound
    from .compare.verdict import Comparison, Verdict
    from .engine import Engine, propagate
    from .errors import GpuError, ReadError, ReadWarning
    from .files.reading import read
    from .infeasibility.explanation import Explanation, Step, explain
    from .infeasibility.finding import find_conflict
    from .modeling._milp import milp
    from .plugins.enabling import Plugins, enable
    from .plugins.presolver import GpuPresolver
    from .plugins.primal.solve import optimize
    from .plugins.propagator import GpuPropagator
    from .plugins.stats import Stats
    from .probing import Aggregation, Implication, ProbingResult, probe
    from .problem import Problem
    from .relaxing import relax
    from .result import Result, Results, Status
    from .search.running import Improvement, SearchResult
    from .search.statistics import MethodStats

    __version__: str

__all__ = [
    "Aggregation",
    "Comparison",
    "Engine",
    "Explanation",
    "GpuError",
    "GpuPresolver",
    "GpuPropagator",
    "Implication",
    "Improvement",
    "MethodStats",
    "Plugins",
    "ProbingResult",
    "Problem",
    "ReadError",
    "ReadWarning",
    "Result",
    "Results",
    "SearchResult",
    "Stats",
    "Status",
    "Step",
    "Verdict",
    "compare",
    "dual_bound",
    "enable",
    "explain",
    "find_conflict",
    "milp",
    "optimize",
    "probe",
    "propagate",
    "read",
    "relax",
    "search",
]

# Run from a checkout, this folder shadows the installed one, which holds the compiled module.
__path__ = extend_path(__path__, __name__)

# Loaded on first use, so that the command's --help need not wait for SciPy and SCIP.
_HOMES = {
    "bounds.running": ("dual_bound",),
    "compare.verdict": ("Comparison", "Verdict"),
    "engine": ("Engine", "propagate"),
    "errors": ("GpuError", "ReadError", "ReadWarning"),
    "infeasibility.explanation": ("Explanation", "Step", "explain"),
    "infeasibility.finding": ("find_conflict",),
    "relaxing": ("relax",),
    "probing": ("Aggregation", "Implication", "ProbingResult", "probe"),
    "problem": ("Problem",),
    "files.reading": ("read",),
    "modeling._milp": ("milp",),
    "search.running": ("Improvement", "SearchResult"),
    "search.statistics": ("MethodStats",),
    "result": ("Result", "Results", "Status"),
    "plugins.enabling": ("Plugins", "enable"),
    "plugins.primal.solve": ("optimize",),
    "plugins.presolver": ("GpuPresolver",),
    "plugins.propagator": ("GpuPropagator",),
    "plugins.stats": ("Stats",),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name == "__version__":
            return import_module("importlib.metadata").version("scip-gpuprop")
        for home, names in _HOMES.items():
            if name in names:
                globals()[name] = getattr(import_module(f".{home}", __name__), name)
                return globals()[name]
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


# SciPy, which is loaded on first use, needs this module. A thread that outlives the main one could
# no longer import it.
with suppress(RuntimeError):
    import_module("concurrent.futures.thread")
