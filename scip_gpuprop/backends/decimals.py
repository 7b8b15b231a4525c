"""Propagation that is right for the data as it was written, on any back end.

Integer bounds and infeasibility must hold on widened sides, and continuous bounds should be those
of the sides as given. One pass gives both, unless it has decided something on the strength of a
continuous bound that it had itself tightened. A pass on widened sides then confirms that.
"""

from contextlib import suppress
from time import perf_counter
from typing import Any

import numpy as np

from .._arrays import Flags, Reals, as_cupy, is_on_device, on_host
from ..errors import GpuError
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
    in_doubt, is_resident = found.rounds_to_confirm > 0, is_on_device(found.lower)
    if is_resident and in_doubt.any():  # a pass over all boxes takes less than their copies
        widened = backend.propagate_many(lower, upper, Sides.WIDENED, limits)
        is_refuted = (found.status == INFEASIBLE) | (widened.status == INFEASIBLE)
        in_doubt &= is_refuted | _integers_differ(integer, found, widened)
    if not (boxes := np.flatnonzero(in_doubt)).size:
        return found
    lower, upper, found = on_host(lower), on_host(upper), found.moved(on_host)
    widened = backend.propagate_many(lower[boxes], upper[boxes], Sides.WIDENED, limits)
    for place, box in enumerate(boxes.tolist()):
        both = found.at(box), widened.at(place)
        found.put(box, _confirmed(backend, integer, lower[box], upper[box], *both, limits))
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
    return widened.status != INFEASIBLE and not _integers_differ(integer, first, widened)


def _integers_differ(integer: Flags, a: Outcome | Outcomes, b: Outcome | Outcomes) -> Any:
    """For each box."""
    if is_on_device(a.lower) and is_on_device(b.lower):
        from .cuda.comparison import differing_bounds

        with suppress(GpuError):  # such as a lack of memory, which the copies below do not need
            return (integer & differing_bounds((a.lower, a.upper), (b.lower, b.upper))).any(axis=-1)
    differs = (on_host(a.lower) != on_host(b.lower)) | (on_host(a.upper) != on_host(b.upper))
    return (integer & differs).any(axis=-1)
