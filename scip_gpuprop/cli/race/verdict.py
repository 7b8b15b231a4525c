"""Which side has won a race, and by how much."""

import math
from collections.abc import Callable
from typing import NamedTuple

from ..terminal import percent
from .runs import Race, Run

# Another seed or a busy machine changes a time or a gap by this factor, and a value by this share.
_NOISE_FACTOR, _NOISE_SHARE = 1.5, 0.01
_LEAST_SECONDS, _LEAST_SHARE = 0.5, 1e-4

_SOLVED = "optimal", "infeasible", "unbounded", "inforunbd"
_FINISHED = *_SOLVED, "gaplimit", "primallimit", "duallimit"  # or as far as the user asks
_NAMES = {"plugins": "The plugins", "plain": "Plain SCIP"}


class Verdict(NamedTuple):
    winner: str | None
    """"plugins", "plain", or None within the noise."""
    sentence: str
    agrees: bool = True


class _Lead(NamedTuple):
    rank: int
    """Of the rule that decided."""
    side: str
    margin: str
    seed: int


def verdict_on(race: Race) -> Verdict:
    pairs = list(zip(race.plugins, race.plain, strict=True))
    for ours, plain in pairs:
        if _refutes(race, ours, plain) or _refutes(race, plain, ours):
            sentence = (
                f"The answers contradict each other with seed {ours.seed}: {_answer(ours)} with "
                f"the plugins, and {_answer(plain)} without. Check the model's numerics."
            )
            return Verdict(None, sentence, agrees=False)
    leads = [lead for pair in pairs if (lead := _lead(race, *pair))]
    for side, name in _NAMES.items():
        won = sorted(lead for lead in leads if lead.side == side)
        if len(won) - (len(leads) - len(won)) > len(pairs) / 2:
            typical = won[len(won) // 2]
            if len(pairs) == 1:
                return Verdict(side, f"{name} won: {typical.margin}.")
            score = f"{len(won)} of {len(pairs)} seeds"
            return Verdict(
                side, f"{name} won on {score}; with seed {typical.seed}, {typical.margin}."
            )
    return Verdict(None, f"The difference is within the noise: {_draw(pairs, leads)}.")


def _draw(pairs: list[tuple[Run, Run]], leads: list[_Lead]) -> str:
    if all(r.objective is None and r.status not in _FINISHED for pair in pairs for r in pair):
        return "neither side found a solution, so try a longer --time-limit"
    if len(pairs) > 1:
        wins = sum(lead.side == "plugins" for lead in leads)
        return (
            f"of {len(pairs)} seeds, the plugins won {wins} and plain SCIP won {len(leads) - wins}"
        )
    ours, plain = pairs[0]
    if ours.status in _FINISHED and plain.status in _FINISHED:
        return f"the plugins took {ours.seconds:.2f} s, and plain SCIP took {plain.seconds:.2f} s"
    return f"the plugins reached {_value(ours)}, and plain SCIP reached {_value(plain)}"


def _lead(race: Race, ours: Run, plain: Run) -> _Lead | None:
    """The first rule that sees more than noise decides. If both have finished, only time counts."""
    are_finished = ours.status in _FINISHED and plain.status in _FINISHED
    for rank, rule in enumerate(_RULES[:1] if are_finished else _RULES):
        for side, run, other in (("plugins", ours, plain), ("plain", plain, ours)):
            if margin := rule(race, run, other):
                return _Lead(rank, side, margin, run.seed)
    return None


def _finishes_sooner(race: Race, run: Run, other: Run) -> str | None:
    if run.status not in _FINISHED or not _is_sooner(run.seconds, other.seconds):
        return None
    verb = "solved" if run.status in _SOLVED else "finished"
    if other.status not in _FINISHED:
        return f"{verb} in {run.seconds:.2f} s, against not within {other.seconds:.2f} s"
    return f"{verb} in {_times(run.seconds, other.seconds)}"


def _alone_has_a_solution(race: Race, run: Run, other: Run) -> str | None:
    first = run.first_seconds
    if first is None or other.objective is not None or other.seconds < _NOISE_FACTOR * first:
        return None
    return f"a solution after {first:.2f} s, against none in {other.seconds:.2f} s"


def _has_a_better_value(race: Race, run: Run, other: Run) -> str | None:
    """Under a large constant every gain is a small share, so closing half the gap counts too."""
    if run.objective is None or other.objective is None:
        return None
    gain = race.cost_of(other) - race.cost_of(run)
    share = gain / max(abs(run.objective), abs(other.objective), 1e-6)
    room = race.cost_of(other) - max(race.cost(run.dual_bound), race.cost(other.dual_bound))
    if share <= _NOISE_SHARE and (share <= _LEAST_SHARE or gain < room / 2):
        return None
    by = percent(gain / abs(other.objective)) if other.objective else f"{gain:.8g}"
    return f"a value of {_value(run)} against {_value(other)}, which is better by {by}"


def _has_a_better_bound(race: Race, run: Run, other: Run) -> str | None:
    if run.objective is None or other.objective is None or math.isinf(other.dual_bound):
        return None
    own, others = abs(run.objective - run.dual_bound), abs(other.objective - other.dual_bound)
    if others <= max(_NOISE_FACTOR * own, own + _NOISE_SHARE * max(abs(run.objective), 1e-4)):
        return None
    return f"about the same value, with a bound of {_bound(run)} against {_bound(other)}"


def _gets_there_sooner(race: Race, run: Run, other: Run) -> str | None:
    if run.objective is None or other.objective is None:
        return None
    goal = max(race.cost_of(run), race.cost_of(other))
    goal += _LEAST_SHARE * abs(goal)
    own, others = (
        next((at for at, value, _ in each.history if race.cost(value) <= goal), each.seconds)
        for each in (run, other)
    )
    return (
        f"about the same value, reached in {_times(own, others)}"
        if _is_sooner(own, others)
        else None
    )


_RULES: tuple[Callable[[Race, Run, Run], str | None], ...] = (
    _finishes_sooner,
    _alone_has_a_solution,
    _has_a_better_value,
    _has_a_better_bound,
    _gets_there_sooner,
)


def _refutes(race: Race, run: Run, other: Run) -> bool:
    """Whether one run has what the other has proved impossible."""
    if other.status == "infeasible":
        return run.objective is not None or run.status == "unbounded"
    if other.status == "optimal" and run.is_unbounded:
        return True
    if run.objective is None or other.is_unbounded:
        return False
    return race.cost(other.dual_bound) - race.cost_of(run) > 1e-5 * max(1, abs(run.objective))


def _is_sooner(seconds: float, other: float) -> bool:
    return other >= max(_NOISE_FACTOR * seconds, seconds + _LEAST_SECONDS)


def _times(seconds: float, other: float) -> str:
    factor = f", or {other / seconds:.1f} times as fast" if seconds >= 0.05 else ""
    return f"{seconds:.2f} s against {other:.2f} s{factor}"


def _bound(run: Run) -> str:
    return f"{run.dual_bound + 0.0:.8g}"


def _value(run: Run) -> str:
    return "no solution" if run.objective is None else f"{run.objective + 0.0:.8g}"


def _answer(run: Run) -> str:
    if run.objective is None and run.status in _SOLVED:
        return run.status
    return f"{_value(run)} and the bound {_bound(run)}"
