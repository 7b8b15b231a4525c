"""The values and the dual bounds against time."""

import math
from collections.abc import Callable
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..._text import printable
from ...files.output import whole_file
from .runs import Race, Run

Course = list[tuple[float, float]]
"""The seconds at which a value or a bound has changed, and what it became."""


def draw_race(race: Race, title: str, path: Path) -> None:
    figure = Figure(figsize=(7, 4.4), layout="constrained")
    axes, limits = figure.subplots(), value_limits(race)
    sides = ("plain SCIP", race.plain, "tab:gray"), ("plugins", race.plugins, "tab:blue")
    for side, runs, colour in sides:
        for kind, course_of, style in (("solution", _values, "-"), ("bound", _bounds, "--")):
            courses = [(course, run.seconds) for run in runs if (course := course_of(run))]
            ends = [course[-1][1] for course, _ in courses]
            axes.plot([], [], style, color=colour, label=_label(side, kind, ends))
            for course, seconds in courses:
                _draw_course(axes, course, seconds, limits, style, colour)
    longest = max(run.seconds for run in race.plain + race.plugins)
    axes.set(xlabel="seconds", xlim=(0, 1.02 * longest), ylim=limits)
    axes.set_ylabel(f"objective ({'higher' if race.maximize else 'lower'} is better)")
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.set_title(printable(title), parse_math=False)
    axes.grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    with whole_file(path) as draft:
        figure.savefig(draft, dpi=110)


def value_limits(race: Race) -> tuple[float, float]:
    """The range of the axis: where the race is decided, and what lies near that.

    That is up to twice its height away. Bounds of over ten times the values are left out.
    """
    runs = race.plain + race.plugins
    values, bounds = (
        [[value for _, value in course] for course in map(course_of, runs) if course]
        for course_of in (_values, _bounds)
    )
    core = _near_the_best(values, race.cost)
    farthest = 10 * max(map(abs, core), default=0) or math.inf
    core += [b for b in _near_the_best(bounds, lambda b: -race.cost(b)) if abs(b) <= farthest]
    if not core:
        return 0, 1
    low, high = min(core), max(core)
    size = max(abs(low), abs(high)) or 1
    reach = 2 * (high - low) if high - low > 1e-6 * size else size / 2
    near = [v for course in values + bounds for v in course if low - reach <= v <= high + reach]
    low, high = min(near), max(near)
    margin = (high - low if high - low > 1e-6 * size else reach) / 15
    return low - margin, high + margin


def _near_the_best(courses: list[list[float]], cost: Callable[[float], float]) -> list[float]:
    """The later half of each course, as far as it is within 100% of the best end."""
    best = min((course[-1] for course in courses), key=cost, default=0)
    later = (value for course in courses for value in course[len(course) // 2 :])
    return [value for value in later if abs(value - best) <= (abs(best) or math.inf)]


def _draw_course(
    axes: Axes, course: Course, end: float, limits: tuple[float, float], style: str, colour: str
) -> None:
    """A solution beyond the axis is a triangle on its edge."""
    times, values = zip(*course, strict=True)
    axes.step([*times, end], [*values, values[-1]], style, where="post", color=colour)
    if style == "-":
        low, high = limits
        axes.plot(times, values, ".", color=colour)
        for edge, sign, marker in ((low, -1, "v"), (high, 1, "^")):
            beyond = [seconds for seconds, value in course if sign * value > sign * edge]
            if beyond:
                axes.plot(beyond, [edge] * len(beyond), marker, color=colour, clip_on=False)


def _label(side: str, kind: str, ends: list[float]) -> str:
    if not ends:
        return f"{side}: no {kind}"
    span = dict.fromkeys(f"{end + 0.0:.7g}" for end in (min(ends), max(ends)))
    return f"{side}: {kind} {' to '.join(span)}"


def _values(run: Run) -> Course:
    return [(each.seconds, each.objective) for each in run.history]


def _bounds(run: Run) -> Course:
    return run.dual_bounds
