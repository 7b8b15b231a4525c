"""The runs of a race. They go one after the other, so that neither takes a core from the other."""

import gc
import math
import warnings
from dataclasses import dataclass, field
from pathlib import Path
from time import perf_counter

from pyscipopt import Model

from ..._system import system
from ...errors import ReadWarning
from ...files.reading import rereader
from ...libscip.settings import seed_of
from ...plugins.enabling import enable
from ..live import Display
from ..solve_report import SolveReport, solve_watched
from ..watching import Watcher


@dataclass
class Run(SolveReport):
    """Its times are wall-clock times, and include the set-up of the plugins."""

    seed: int
    presolve_seconds: float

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
    file: Path, format: str | None, time_limit: float, threads: int, seeds: int, display: Display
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
            warnings.simplefilter("ignore", ReadWarning)  # once is enough
            race.maximize = model.getObjectiveSense() == "maximize"
            limit = min(time_limit, 1e20)
            model.setParams({"limits/time": limit, "randomization/randomseedshift": seed})
            gc.collect()  # or the last model would be freed on this one's time
            return _run(file, model, threads if side == "plugins" else None, display)

        try:
            for seed in range(seeds):
                ours, plain = run("plugins", seed), run("plain SCIP", seed)
                race.plugins.append(ours)
                race.plain.append(plain)
        except KeyboardInterrupt:
            race.is_interrupted = True
    return race


def _run(file: Path, model: Model, threads: int | None, display: Display) -> Run:
    began = perf_counter()
    plugins = enable(model, threads=threads) if threads else None
    watcher = Watcher(model, plugins, display, shows_solutions=False)
    outcome = solve_watched(file, model, plugins, watcher)
    if outcome.status == "userinterrupt":
        raise KeyboardInterrupt
    outcome.seconds, delay = perf_counter() - began, max(0, watcher.clock_began - began)
    outcome.history = [each._replace(seconds=each.seconds + delay) for each in outcome.history]
    seed = seed_of(model)
    run = Run(**vars(outcome), seed=seed, presolve_seconds=model.getPresolvingTime())
    model.freeProb()
    return run
