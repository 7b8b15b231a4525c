"""Propagation that is right for the data as it was written, on any back end.

Integer bounds and infeasibility must hold on widened sides, and continuous bounds should be those
of the sides as given. One pass gives both, unless it has decided something on the strength of a
continuous bound that it had itself tightened. A pass on widened sides then confirms that.
"""

from time import perf_counter

import numpy as np

from .._arrays import Flags, Reals, as_cupy, is_on_device, on_host
from .interface import INFEASIBLE, LIMIT, UNCONFIRMED, Backend, Limits, Outcome, Outcomes, Sides

# A confirming pass is first tried for the rounds in which integer bounds moved, and so many more.
_SPARE_ROUNDS = 1


def propagate(
    backend: Backend, integer: Flags, lower: Reals, upper: Reals, limits: Limits
) -> Outcome:
    began = perf_counter()
    first = backend.propagate(lower, upper, Sides.MIXED, limits)
    if first[0] < UNCONFIRMED:
        return first
    rounds, code = divmod(first[0], UNCONFIRMED)
    if code != INFEASIBLE and rounds + _SPARE_ROUNDS < first[3]:
        short = limits.left_since(began)._replace(rounds=rounds + _SPARE_ROUNDS)
        if _agree(integer, first, backend.propagate(lower, upper, Sides.WIDENED, short)):
            return code, *first[1:]
    widened = backend.propagate(lower, upper, Sides.WIDENED, limits.left_since(began))
    return _confirmed(backend, integer, lower, upper, first, widened, limits.left_since(began))


def propagate_many(
    backend: Backend, integer: Flags, lower: Reals, upper: Reals, limits: Limits
) -> Outcomes:
    codes, lows, highs, rounds = backend.propagate_many(lower, upper, Sides.MIXED, limits)
    boxes = [box for box, code in enumerate(codes) if code >= UNCONFIRMED]
    if not boxes:
        return codes, lows, highs, rounds
    resident = is_on_device(lows)
    lower, upper, lows, highs = map(on_host, (lower, upper, lows, highs))
    second = backend.propagate_many(lower[boxes], upper[boxes], Sides.WIDENED, limits)
    for place, box in enumerate(boxes):
        first = codes[box], lows[box], highs[box], rounds[box]
        widened = second[0][place], second[1][place], second[2][place], second[3][place]
        codes[box], lows[box], highs[box], rounds[box] = _confirmed(
            backend, integer, lower[box], upper[box], first, widened, limits
        )
    if resident:
        lows, highs = as_cupy(lows), as_cupy(highs)
    return codes, lows, highs, rounds


def continuous_bounds(
    backend: Backend,
    integer: Flags,
    given: tuple[Reals, Reals],
    widened: tuple[Reals, Reals],
    limits: Limits,
) -> Outcome:
    """Propagate the continuous bounds of `given`, under the integer bounds of `widened`."""
    lower, upper = (
        np.where(integer, on_host(a), on_host(b)) for a, b in zip(widened, given, strict=True)
    )
    if is_on_device(widened[0]):
        lower, upper = as_cupy(lower), as_cupy(upper)
    return backend.propagate(lower, upper, Sides.CONTINUOUS_ONLY, limits)


def _confirmed(
    backend: Backend,
    integer: Flags,
    lower: Reals,
    upper: Reals,
    first: Outcome,
    widened: Outcome,
    limits: Limits,
) -> Outcome:
    if widened[0] == INFEASIBLE:
        return widened
    code = first[0] % UNCONFIRMED
    if code != INFEASIBLE and _agree(integer, first, widened):
        return code, *first[1:]
    last = continuous_bounds(backend, integer, (lower, upper), widened[1:3], limits)
    return LIMIT if widened[0] == LIMIT else last[0], *last[1:]


def _agree(integer: Flags, first: Outcome, widened: Outcome) -> bool:
    pairs = zip(first[1:3], widened[1:3], strict=True)
    return widened[0] != INFEASIBLE and not any(
        (integer & (on_host(a) != on_host(b))).any() for a, b in pairs
    )
