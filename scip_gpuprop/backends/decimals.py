"""Propagation that is right for the data as it was written, on any back end.

Integer bounds and infeasibility must hold on widened sides, and continuous bounds should be those
of the sides as given. One pass gives both, unless it has decided something on the strength of a
continuous bound that it had itself tightened. A pass on widened sides then confirms that.
"""

from time import perf_counter

import numpy as np

from .._arrays import Flags, Reals, as_cupy, is_on_device, on_host
from .interface import INFEASIBLE, LIMIT, Backend, Limits, Outcome, Outcomes, Sides

# A confirming pass is first tried for the rounds in which integer bounds moved, and so many more.
_SPARE_ROUNDS = 1


def propagate(
    backend: Backend, integer: Flags, lower: Reals, upper: Reals, limits: Limits
) -> Outcome:
    began = perf_counter()
    first = backend.propagate(lower, upper, Sides.MIXED, limits)
    if not first.rounds_to_confirm:
        return first
    rounds = first.rounds_to_confirm + _SPARE_ROUNDS
    if first.status != INFEASIBLE and rounds < first.rounds:
        short = limits.left_since(began)._replace(rounds=rounds)
        if _agree(integer, first, backend.propagate(lower, upper, Sides.WIDENED, short)):
            return first
    widened = backend.propagate(lower, upper, Sides.WIDENED, limits.left_since(began))
    return _confirmed(backend, integer, lower, upper, first, widened, limits.left_since(began))


def propagate_many(
    backend: Backend, integer: Flags, lower: Reals, upper: Reals, limits: Limits
) -> Outcomes:
    found = backend.propagate_many(lower, upper, Sides.MIXED, limits)
    boxes = np.flatnonzero(found.rounds_to_confirm)
    if not boxes.size:
        return found
    is_resident = is_on_device(found.lower)
    widened = backend.propagate_many(lower[boxes], upper[boxes], Sides.WIDENED, limits)
    for place, box in enumerate(boxes.tolist()):
        first = found.at(box)
        last = _confirmed(
            backend, integer, lower[box], upper[box], first, widened.at(place), limits
        )
        if last is not first:
            found = found.moved(on_host)
            found.put(box, last._replace(lower=on_host(last.lower), upper=on_host(last.upper)))
    return found.moved(as_cupy) if is_resident else found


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
    if widened.status == INFEASIBLE:
        return widened
    if first.status != INFEASIBLE and _agree(integer, first, widened):
        return first
    last = continuous_bounds(backend, integer, (lower, upper), widened.box, limits)
    return last._replace(status=LIMIT) if widened.status == LIMIT else last


def _agree(integer: Flags, first: Outcome, widened: Outcome) -> bool:
    if widened.status == INFEASIBLE:
        return False
    if is_on_device(first.lower) and is_on_device(widened.lower):
        from .cuda.comparison import differing_columns

        return not (integer & differing_columns(first.box, widened.box)).any()
    pairs = zip(first.box, widened.box, strict=True)
    return not any((integer & (on_host(a) != on_host(b))).any() for a, b in pairs)
