"""The plugins' options, as real SCIP parameters where SCIP's C API can be reached."""

from pyscipopt import Model

from ..libscip import api
from ..libscip.settings import INT_MAX, Value, add_parameter
from ..options import BACKENDS, MAX_THREADS, require_choice, require_count

_DESCRIPTIONS = {
    "backend": f"back end of the engine ({', '.join(BACKENDS)})",
    "threads": "CPU threads (0: the usable cores, at most 8)",
    "strict": "abort the solve on a failure of the plugin, instead of switching it off?",
    "backoff": "run less and less often while nothing is found?",
    "continuous": "hand back bounds of continuous variables that do not fix them?",
    "objective": "propagate the cutoff bound, where weak dual reductions are allowed?",
    "minnonzeros": "smaller models are left to SCIP's own probing",
    "minbinaries": "models with fewer binaries are left to SCIP's own probing",
    "effort": "percentage of the default budget of work",
}
_MOST = {"threads": MAX_THREADS}
_RETIRED = "priority freq delay timingmask presolpriority maxprerounds presoltiming"


def validate(values: dict[str, Value]) -> None:
    for name, value in values.items():
        if name == "backend":
            require_choice(name, value, BACKENDS)
        elif name in ("threads", "minnonzeros", "minbinaries", "effort"):
            require_count(name, value, 0, _MOST.get(name, INT_MAX))
        elif not isinstance(value, bool):
            raise ValueError(f"{name} must be True or False, not {value!r}")


def add(model: Model, prefix: str, values: dict[str, Value]) -> bool:
    """Add a parameter for each value, with that as its default. Return False without the C API."""
    if api.library() is None:
        return False
    for name, value in values.items():
        limits = 0, _MOST.get(name, INT_MAX)
        add_parameter(model, f"{prefix}/{name}", _DESCRIPTIONS[name], value, limits)
    return True


def add_retired(model: Model) -> None:
    """Released programs and settings files may name these."""
    for name in _RETIRED.split() if api.any_version() else ():
        value = False if name == "delay" else 0
        add_parameter(model, f"propagating/gpuhandover/{name}", "has no effect", value)
