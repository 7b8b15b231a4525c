"""Propagation on one GPU, with the matrix resident."""

import builtins
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from ..._arrays import Reals, as_cupy, is_on_device
from ...options import Options
from ...problem import Problem, column_label
from ..cpu import CpuProber
from ..interface import INFEASIBLE, LIMIT, Limits, Outcome, Outcomes, Prober, Sides, as_one_of_many
from .batch import Batch
from .device import bound_to, free_bytes, gpu_errors, load_cupy
from .kernels import Kernels
from .layout import Layout
from .prober import CudaProber
from .sources import PROBES_MODULE, modules_for
from .structs import INPUT, MOVED_CONTINUOUS, MOVED_INTEGER, NO_NAN, THIN, by_value

# The index is built before a call once the rounds after each box's first come to so many, with one
# such round expected for each box of the call.
_SWEEPS_FOR_THE_INDEX = 16


class CudaBackend:
    """Bound to the device that is current when it is made.

    `most_blocks` caps every grid, so that a small problem runs the code of a large one.
    """

    name = "cuda"

    def __init__(self, problem: Problem, options: Options, most_blocks: int | None = None) -> None:
        self._cupy = cupy = load_cupy()
        self._problem, self._options = problem, options
        self._load = partial(Kernels, cupy, most_blocks=most_blocks)
        self._boxes, self._rounds = map(self._load, modules_for(options))
        with gpu_errors("the matrix cannot be moved to the GPU"):
            self._device = cupy.cuda.Device()
            self.layout = Layout(cupy, problem, options.precision == "single", most_blocks)
            self._batch: Batch | None = Batch(cupy, self.layout, self._rounds, options, 1)
            cupy.cuda.get_current_stream().synchronize()  # later calls may use other streams
        self._later_sweeps = 0
        self._box_bytes = sum(Batch.bytes_per_box(self.layout, options).values())

    @property
    def bytes(self) -> int:
        return self.layout.bytes + (self._batch.capacity if self._batch else 0) * self._box_bytes

    def propagate(self, lower: Reals, upper: Reals, sides: Sides, limits: Limits) -> Outcome:
        return as_one_of_many(self, lower, upper, sides, limits)

    def propagate_many(
        self, lower: Reals, upper: Reals, sides: Sides, limits: Limits, patience: int | None = None
    ) -> Outcomes:
        """With `patience`, that many thin rounds in a row end a box with the code `THIN`."""
        resident = is_on_device(lower) or is_on_device(upper)
        with gpu_errors("propagation on the GPU failed"), bound_to(self._cupy, self._device):
            found = Outcomes.blank(lower.shape, self._cupy if resident else np)
            new: list[Any] = [found.lower, found.upper]
            for batch, boxes in self._batches(lower.shape[0]):
                low, high = self._on_device(lower[boxes]), self._on_device(upper[boxes])
                count = low.shape[0]
                if self._later_sweeps + count > _SWEEPS_FOR_THE_INDEX:
                    self.layout.build_index()
                view = batch.view(count, sides, limits, patience)
                given = by_value(INPUT, lower=low, upper=high)
                self._boxes.launch("reset_boxes", count * self.layout.blocks, view)
                self._boxes.launch("load_boxes", low.size, view, given)
                progress, first_nan = batch.run(view, limits.seconds)
                if first_nan != NO_NAN:
                    break
                out = [a[boxes] if resident else self._cupy.empty(low.shape, a.dtype) for a in new]
                self._boxes.launch("store_boxes", low.size, view, given, *out)
                if not resident:
                    for on_device, on_host in zip(out, new, strict=True):
                        on_device.get(out=on_host[boxes])
                self._later_sweeps += int((progress["rounds"] - 1).clip(0).sum())
                _note_endings(found, boxes, progress, sides)
            else:
                # The next call may come on another stream, and will reuse the batch.
                self._cupy.cuda.get_current_stream().synchronize()
                return found
        box, column = divmod(first_nan, self.layout.columns)
        place = f"{column_label(self._problem, column)} in box {boxes.start + box}"
        raise ValueError(f"a bound of {place} is NaN")

    def prober(self, lower: Reals, upper: Reals, logic: builtins.bytes = b"") -> Prober:
        """The kernels know only linear rows, so the CPU takes a problem with `logic`."""
        on_cpu = partial(CpuProber, self._problem, (lower, upper), self._options, logic)
        if logic:
            return on_cpu()
        tolerance, is_mixed = self._options.feasibility_tolerance, not self._problem.integer.all()
        with gpu_errors("probing on the GPU failed"), bound_to(self._cupy, self._device):
            kernels = self._load(PROBES_MODULE)
            return CudaProber(self._cupy, kernels, self.layout, tolerance, is_mixed, on_cpu)

    def _on_device(self, bounds: Any) -> Any:
        return self._cupy.ascontiguousarray(as_cupy(bounds), np.float64)

    def _batches(self, count: int) -> Iterator[tuple[Batch, slice]]:
        """Split `count` boxes into runs that fit half of the free memory."""
        if self._batch is None or self._batch.capacity < count:
            # A box also passes through four arrays of doubles on its way in and out.
            room = free_bytes(self._cupy) // 2 // (self._box_bytes + 32 * self.layout.columns)
            capacity = max(1, min(count, room, Batch.most_boxes(self.layout)))
            if self._batch is None or capacity > self._batch.capacity:
                self._batch = None  # let go of the old one first
                self._batch = Batch(self._cupy, self.layout, self._rounds, self._options, capacity)
        step = self._batch.capacity
        for first in range(0, count, step):
            yield self._batch, slice(first, first + step)


def _note_endings(outcomes: Outcomes, boxes: slice, progress: Any, sides: Sides) -> None:
    state, found = progress["state"], progress["found"]
    decided = (found & MOVED_INTEGER > 0) | (state == INFEASIBLE)
    in_doubt = decided & (found & MOVED_CONTINUOUS > 0) & (sides is Sides.MIXED)
    outcomes.status[boxes] = np.where(state == THIN, THIN, np.minimum(state, LIMIT))
    outcomes.rounds[boxes] = progress["rounds"]
    outcomes.rounds_to_confirm[boxes] = in_doubt * progress["rounds"]
