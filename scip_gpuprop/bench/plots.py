"""The benchmarks' plots."""

from importlib.util import find_spec
from pathlib import Path

import numpy as np

from ..files.output import whole_file
from .engines import BASELINE, Timing
from .primal import PrimalRun
from .summary import SIZE_CLASSES, summarise

_FORMATS = (".png", ".svg", ".pdf")


def require_plottable(path: Path) -> None:
    if path.suffix.lower() not in _FORMATS:
        raise ValueError(f"{path}: a plot must be one of {', '.join(_FORMATS)}")
    if find_spec("matplotlib") is None:
        raise ValueError("--plot needs Matplotlib: install scip-gpuprop with the extra plot")


def draw(timings: list[Timing], path: Path) -> None:
    """Draw the paper's two plots: mean speedup by size, and each model's in rising order."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

    figure = Figure(figsize=(10, 4), layout="constrained")
    by_size, by_model = figure.subplots(1, 2, sharey=True)
    summaries = [each for each in summarise(timings) if each.contender != BASELINE]
    classes = [c for c in SIZE_CLASSES if any(c in each.speedup_by_size for each in summaries)]
    for summary in summaries:
        means = summary.speedup_by_size
        by_size.plot([classes.index(c) for c in means], list(means.values()), marker="o")
        own = sorted(t.speedup for t in timings if t.contender == summary.contender and t.speedup)
        by_model.plot(range(1, len(own) + 1), own, marker=".", label=summary.contender)

    by_size.set_xticks(range(len(classes)), classes)
    by_size.set(title="(a) Geometric mean by size", xlabel="rows or columns, whichever is more")
    by_size.set(ylabel=f"speedup over {BASELINE}", yscale="log")
    by_size.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    by_size.yaxis.set_major_formatter("{x:g}")
    by_size.yaxis.set_minor_formatter(NullFormatter())
    by_model.set(title="(b) Each model", xlabel="models, in order of speedup")
    by_model.xaxis.set_major_locator(MaxNLocator(integer=True))
    for axes in (by_size, by_model):
        axes.axhline(1, color="black", linewidth=0.8)
        axes.grid(alpha=0.3)
    by_model.legend()
    with whole_file(path) as draft:
        figure.savefig(draft, dpi=110)


def draw_gaps(runs: list[PrimalRun], path: Path) -> None:
    """Draw the mean gap, and the share of models with a solution, against time."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 3.6), layout="constrained")
    gaps, solved = figure.subplots(1, 2)
    times = np.linspace(0, runs[0].time_limit, 301)
    for contender in dict.fromkeys(run.contender for run in runs):
        own = [run for run in runs if run.contender == contender]
        firsts = np.array(
            [np.inf if run.first_seconds is None else run.first_seconds for run in own]
        )
        gaps.plot(
            times, [np.mean([run.gap_at(at) for run in own]) for at in times], label=contender
        )
        solved.plot(times, [100 * np.mean(firsts <= at) for at in times])
    gaps.set(title=f"Mean gap to the optimum, {len(own)} models", ylim=(0, 1))
    solved.set(title="Models with a solution, %", ylim=(0, 100))
    for axes in (gaps, solved):
        axes.set(xlabel="seconds", xlim=(0, times[-1]))
        axes.grid(alpha=0.3)
    gaps.legend()
    with whole_file(path) as draft:
        figure.savefig(draft, dpi=100)
