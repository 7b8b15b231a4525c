"""The one line that turns the plugins on."""

from inspect import signature
from typing import Any
from weakref import WeakKeyDictionary, ref

from pyscipopt import SCIP_EVENTTYPE, SCIP_PRESOLTIMING, SCIP_STAGE, Model

from ..libscip.extraction import require_model
from ..libscip.gate import TIMING
from ..libscip.listener import Listener
from ..libscip.settings import setting
from ..search.running import Improvement
from . import parameters
from . import propagator as propagators
from .presolver import GpuPresolver
from .primal.heuristic import SearchHeuristic
from .primal.history import History
from .primal.incumbents import NAME as SEARCH_NAME
from .prober import NAME as PROBER_NAME
from .prober import ProbingPresolver
from .propagator import NAME, GpuPropagator
from .stats import Stats

_AFTER_TRIVIAL_AND_DUALFIX = 7_000_000
_JUST_BEFORE_SCIPS_PROBING = -99_999
_BEFORE_SCIPS_SLOW_HEURISTICS = 5_001  # a limit that falls in one of those is the last call


class Plugins:
    """What `enable` has included in a model.

    Attributes
    ----------
    presolver, propagator
        The `GpuPresolver` and the `GpuPropagator`.
    prober
        The probing presolver. Like the other two, it has `stats` and `error`.
    heuristic
        The search. It has `error` too, and `stats` with `calls`, `solutions` and `seconds`.
    """

    def __init__(
        self,
        presolver: GpuPresolver,
        propagator: GpuPropagator,
        prober: ProbingPresolver,
        heuristic: SearchHeuristic | None = None,
    ) -> None:
        self.presolver, self.propagator, self.prober = presolver, propagator, prober
        self.heuristic = heuristic

    @property
    def stats(self) -> Stats:
        """The sum over the presolver, the propagator and the prober."""
        return self.presolver.stats + self.propagator.stats + self.prober.stats

    @property
    def history(self) -> list[Improvement]:
        """An `Improvement` for each solution, ours or SCIP's, that was the best when it was found.

        It covers the last solve, its seconds are those of ``getSolvingTime()``, and its `method`
        names the finder.
        """
        return self.heuristic.history.improvements() if self.heuristic else []

    @property
    def error(self) -> Exception | None:
        """The exception that switched a plugin off in the last solve, or None."""
        plugins = self.presolver, self.prober, self.propagator, self.heuristic
        return next((plugin.error for plugin in plugins if plugin and plugin.error), None)


# Weak on both sides, since a plugin's error may hold the model. An event handler keeps the plugins.
_enabled: WeakKeyDictionary[Model, tuple[ref[Plugins], dict[str, Any]]] = WeakKeyDictionary()


def enable(
    model: Model,
    *,
    presolve: bool = True,
    nodes: bool = True,
    probing: bool | None = None,
    backend: str = "auto",
    threads: int | None = None,
    continuous: bool = False,
    objective: bool = True,
    backoff: bool = True,
    strict: bool = False,
    search: bool = True,
) -> Plugins:
    """Include the heuristic, the presolver, probing, the propagator and the IIS finder.

    The keywords become the defaults of SCIP parameters, which a settings file can then change.

    Parameters
    ----------
    model
        A model that has not been presolved or solved yet, or has had ``freeTransform()`` since.
    presolve, nodes
        Whether the presolver, and the propagator, run. Default True.
    probing
        None (default) probes in place of SCIP where that pays, True always, False never.
    search
        Whether the heuristic ``gpusearch`` runs. Default True.
    backend, threads
        As for `Engine`.
    continuous, objective, backoff, strict
        See `GpuPresolver` and `GpuPropagator`.

    Raises
    ------
    ValueError
        For a bad option, if the plugins are there already, or if it is too late.
    """
    keywords = {name: value for name, value in locals().items() if name != "model"}
    require_model(model)
    if model.getStage() != SCIP_STAGE.PROBLEM:
        raise ValueError(
            "too late to enable gpuprop: call enable before presolve() or optimize(), "
            "or call freeTransform() first"
        )
    priorities = f"presolving/{NAME}/priority", f"propagating/{NAME}/priority"
    if any(setting(model, name, None) is not None for name in priorities):
        raise ValueError("gpuprop is already enabled on this model")

    presolver = GpuPresolver(
        backend=backend, threads=threads, continuous=continuous, backoff=backoff, strict=strict
    )
    propagator = GpuPropagator(
        backend=backend, threads=threads, objective=objective, backoff=backoff, strict=strict
    )
    prober = ProbingPresolver(
        backend=backend, threads=threads or 0, probing=probing, continuous=continuous, strict=strict
    )
    history = History(model)
    heuristic = SearchHeuristic(history, backend=backend, threads=threads or 0, strict=strict)
    model.includePresol(
        presolver,
        NAME,
        "propagation of linear constraints to the limit point",
        _AFTER_TRIVIAL_AND_DUALFIX,
        -1 if presolve else 0,
        SCIP_PRESOLTIMING.FAST,
    )
    model.includePresol(
        prober,
        PROBER_NAME,
        "batched probing on binary variables",
        _JUST_BEFORE_SCIPS_PROBING,
        -1 if probing or probing is None else 0,
        SCIP_PRESOLTIMING.EXHAUSTIVE,
    )
    propagators.include(model, propagator, 1 if nodes else -1, heuristic.after_presolving_round)
    model.includeHeur(
        heuristic,
        SEARCH_NAME,
        "dives by propagation, local search and neighbourhoods",
        "G",
        priority=_BEFORE_SCIPS_SLOW_HEURISTICS,
        freq=1 if search else -1,
        timingmask=TIMING,
    )
    history.include(model, strict)
    rounds = Listener(SEARCH_NAME, SCIP_EVENTTYPE.PRESOLVEROUND, heuristic.after_presolving_round)
    rounds.include(model, SEARCH_NAME)
    parameters.add_retired(model)
    for plugin in (presolver, propagator, prober, heuristic):
        plugin.attach()
    if hasattr(model, "includeIISfinder"):
        from . import iis

        finder = iis.IisFinder(strict=strict)
        model.includeIISfinder(
            finder, iis.NAME, "an irreducible set, by propagation and the LP", iis.BEFORE_GREEDY
        )
        finder.attach()
    rounds.kept = included = Plugins(presolver, propagator, prober, heuristic)
    _enabled[model] = ref(included), keywords
    return included


def enable_once(model: Model, keywords: dict[str, Any]) -> Plugins:
    """As `enable`, but return the plugins that the model has already."""
    require_model(model)
    if model not in _enabled or (plugins := _enabled[model][0]()) is None:
        return enable(model, **keywords)
    signature(enable).bind(model, **keywords)
    earlier = _enabled[model][1]
    for name, value in keywords.items():
        if value != earlier[name]:
            raise ValueError(
                f"gpuprop is already enabled on this model with {name}={earlier[name]!r}: "
                "change its SCIP parameters instead"
            )
    return plugins
