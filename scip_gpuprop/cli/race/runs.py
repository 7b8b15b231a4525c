"""The runs of a race. They go one after the other, so that neither takes a core from the other."""

import gc
import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from time import perf_counter

from pyscipopt import Model

from ..._system import system
from ...errors import ReadWarning
from ...files.reading import rereader
from ...libscip.settings import seed_of
from ...plugins.enabling import enable
from ...plugins.primal.incumbents import Incumbents
from ..assignments import assign
from ..live import Display
from ..solve_report import SolveReport, solve_watched
from ..watching import Bounds, Watcher


@dataclass(frozen=True)
class Terms:
    """What both sides get."""

    time_limit: float
    gap: float | None = None
    assignments: Sequence[tuple[str, str]] = ()
    start: Path | None = None


@dataclass
class Run(SolveReport):
    """Its times are wall-clock times, and include the set-up of the plugins."""

    seed: int
    presolve_seconds: float
    dual_bounds: Bounds = field(default_factory=list)

    @property
    def first_seconds(self) -> float | None:
        return self.history[0].seconds if self.history else None


@dataclass
class Race:
    maximize: bool = False
    plain: list[Run] = field(default_factory=list)
    plugins: list[Run] = field(default_factory=list)
    """With the same seeds as `plain`."""
    is_interrupted: bool = False

    def cost(self, objective: float) -> float:
        return -objective if self.maximize else objective

    def cost_of(self, run: Run) -> float:
        return math.inf if run.objective is None else self.cost(run.objective)


def run_race(
    file: Path, format: str | None, terms: Terms, threads: int, seeds: int, display: Display
) -> Race:
    """After Ctrl-C it has the seeds that both sides finished."""
    race = Race()
    with system.scratch_folder() as scratch, warnings.catch_warnings():
        display.begin(f"reading {file.name}")
        read = rereader(file, format, Path(scratch))

        def run(side: str, seed: int) -> Run:
            display.title = side + f", seed {seed}" * (seeds > 1) + ": "
            display.begin("reading")
            model = read()
            race.maximize = model.getObjectiveSense() == "maximize"
            model.setParam("randomization/randomseedshift", seed)
            gc.collect()  # or the last model would be freed on this one's time
            done = _run(file, model, terms, threads if side == "plugins" else None, display)
            warnings.simplefilter("ignore", ReadWarning)  # once is enough
            return done

        try:
            for seed in range(seeds):
                ours, plain = run("plugins", seed), run("plain SCIP", seed)
                race.plugins.append(ours)
                race.plain.append(plain)
        except KeyboardInterrupt:
            race.is_interrupted = True
    return race


def _run(file: Path, model: Model, terms: Terms, threads: int | None, display: Display) -> Run:
    began = perf_counter()
    plugins = enable(model, threads=threads) if threads else None
    setup_seconds = perf_counter() - began
    _impose(terms, model, plugins is not None, display)
    began = perf_counter() - setup_seconds
    watcher = Watcher(model, plugins, display, shows_solutions=False, began=began)
    outcome = solve_watched(file, model, plugins, watcher)
    if outcome.status == "userinterrupt":
        raise KeyboardInterrupt
    outcome.seconds, delay = perf_counter() - began, watcher.delay
    outcome.history = [each._replace(seconds=each.seconds + delay) for each in outcome.history]
    run = Run(**vars(outcome), seed=seed_of(model), presolve_seconds=model.getPresolvingTime())
    run.dual_bounds = [(seconds + delay, bound) for seconds, bound in watcher.dual_bounds()]
    model.freeProb()
    return run


def _impose(terms: Terms, model: Model, has_plugins: bool, display: Display) -> None:
    """The plugins run first and refuse an unknown parameter, so one that SCIP lacks is theirs."""
    known = model.getParams()
    for name, text in terms.assignments:
        if has_plugins or name in known:
            assign(model, name, text)
    for name, value in (("limits/time", terms.time_limit), ("limits/gap", terms.gap)):
        if value is not None:
            model.setParam(name, min(value, 1e20))
    if terms.start:
        display.begin(f"completing {terms.start.name}")
        is_first = has_plugins and seed_of(model) == 0
        with warnings.catch_warnings(action=None if is_first else "ignore"):
            Incumbents.submit_start(model, terms.start, terms.time_limit)
