"""Propagation and probing on one GPU, with the matrix resident."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._arrays import Indices, Reals, is_on_device
from ...options import Options
from ...problem import Problem, column_label
from ..cpu import CpuProber
from ..interface import (
    DEDUCTION,
    INFEASIBLE,
    LIMIT,
    NO_TIME_LIMIT,
    UNCONFIRMED,
    UNLIMITED,
    Box,
    Limits,
    Outcome,
    Outcomes,
    Probed,
    Sides,
)
from .batch import Batch
from .device import gpu_errors, load_cupy
from .kernels import Kernels
from .row_blocks import lay_out
from .structs import INPUT, NO_NAN, THIN, Struct, by_value

_PROBING_STEP = 1e-3
_ENTRIES_PER_WORK = 16  # kEntriesPerWork of rounds.cu


class CudaBackend:
    """Bound to the device that is current when it is made."""

    name = "cuda"

    def __init__(self, problem: Problem, options: Options) -> None:
        self._cupy = cupy = load_cupy()
        self._problem, self._options = problem, options
        self._columns = problem.matrix.shape[1]
        self._kernels = Kernels(cupy, options)
        arrays = lay_out(problem, single=options.precision == "single")
        with gpu_errors("the matrix cannot be moved to the GPU"):
            self._device = cupy.cuda.Device()
            self._matrix = {name: cupy.asarray(array, order="C") for name, array in arrays.items()}
            self._batch: Batch | None = Batch(cupy, self._kernels, self._matrix, options, 1)
            cupy.cuda.get_current_stream().synchronize()  # later calls may use other streams
        self._box_bytes = sum(Batch.bytes_per_box(self._matrix).values())

    @property
    def bytes(self) -> int:
        boxes = self._batch.capacity if self._batch else 0
        return int(sum(array.nbytes for array in self._matrix.values()) + boxes * self._box_bytes)

    def propagate(
        self, lower: Reals, upper: Reals, sides: Sides, limits: Limits, patience: int | None = None
    ) -> Outcome:
        """With `patience`, that many thin rounds in a row end the call with the code `THIN`."""
        codes, lower, upper, rounds = self.propagate_many(
            lower.reshape(1, self._columns),
            upper.reshape(1, self._columns),
            sides,
            limits,
            patience,
        )
        return codes[0], lower[0], upper[0], rounds[0]

    def propagate_many(
        self, lower: Reals, upper: Reals, sides: Sides, limits: Limits, patience: int | None = None
    ) -> Outcomes:
        resident = is_on_device(lower) or is_on_device(upper)
        codes: list[int] = []
        rounds: list[int] = []
        with gpu_errors("propagation on the GPU failed"), self._device:
            new = [(self._cupy if resident else np).empty(lower.shape, np.float64) for _ in "lu"]
            for batch, boxes in self._batches(lower.shape[0], 1):
                low, high = self._on_device(lower[boxes]), self._on_device(upper[boxes])
                view = batch.view(low.shape[0], sides, limits, patience)
                given = by_value(INPUT, lower=low, upper=high, stride=self._columns, probes=0)
                progress, first_nan = batch.run(view, given, limits.seconds)
                if first_nan != NO_NAN:
                    break
                out = [a[boxes] if resident else self._cupy.empty(low.shape, a.dtype) for a in new]
                self._kernels.launch("store_boxes", low.size, view, given, *out)
                if not resident:
                    new[0][boxes], new[1][boxes] = out[0].get(), out[1].get()
                codes += _codes(progress, sides)
                rounds += progress["rounds"].tolist()
            else:
                # The next call may come on another stream, and will reuse the batch.
                self._cupy.cuda.get_current_stream().synchronize()
                return codes, new[0], new[1], rounds
        box, column = divmod(first_nan, self._columns)
        place = f"{column_label(self._problem, column)} in box {boxes.start + box}"
        raise ValueError(f"a bound of {place} is NaN")

    def prober(self, lower: Reals, upper: Reals) -> "CudaProber":
        return CudaProber(self, self._problem, (lower, upper), self._options)

    def probe(
        self, lower: Reals, upper: Reals, columns: Indices, work: int, implications: int
    ) -> Probed:
        """Only the one box goes to the device, and only the deductions come back."""
        limits = Limits(UNLIMITED, work, NO_TIME_LIMIT)
        states, parts = [], []
        with gpu_errors("probing on the GPU failed"), self._device:
            low, high = self._on_device(lower), self._on_device(upper)
            for batch, some in self._batches(len(columns), 2):
                probes = self._cupy.asarray(columns[some])
                view = batch.view(2 * probes.size, Sides.WIDENED, limits, step=_PROBING_STEP)
                given = by_value(INPUT, lower=low, upper=high, stride=0, probes=probes)
                states.append(batch.run(view, given, limits.seconds)[0].reshape(-1, 2))
                parts.append(self._deductions(view, given, probes.size, implications))
        progress, found = np.concatenate(states), np.concatenate(parts)
        fails = progress["state"] == INFEASIBLE
        spent = progress["work"].sum(axis=1).astype(np.int64) // _ENTRIES_PER_WORK + 1
        # Threads append in any order.
        order = np.lexsort((found["kind"], found["literal"], found["probe"]))
        return Probed(fails[:, 0], fails[:, 1], spent, found[order])

    def _deductions(self, view: Struct, given: Struct, probes: int, most: int) -> Any:
        counts = self._cupy.zeros(2 * probes + 1, np.int32)
        arguments = "reduce_probes", probes * self._columns, view, given, counts
        self._kernels.launch(*arguments, None, np.int32(most))
        firm, implied = counts.get()[:-1].reshape(-1, 2).T
        total = int(firm.sum() + implied[implied <= most].sum())
        if total == 0:
            return np.empty(0, DEDUCTION)
        found = self._cupy.empty(total * DEDUCTION.itemsize, np.uint8)
        self._kernels.launch(*arguments, found, np.int32(most))
        return found.get().view(DEDUCTION)

    def _on_device(self, bounds: Any) -> Any:
        return self._cupy.ascontiguousarray(self._cupy.asarray(bounds), np.float64)

    def _batches(self, count: int, boxes_each: int) -> Iterator[tuple[Batch, slice]]:
        """Split `count` boxes, or probes, into runs that fit half of the free memory."""
        if self._batch is None or self._batch.capacity < count * boxes_each:
            held = self._batch.capacity if self._batch else 0
            # A box also passes through four arrays of doubles on its way in and out.
            room = self._device.mem_info[0] // 2 // (self._box_bytes + 32 * self._columns)
            capacity = max(boxes_each, min(count * boxes_each, room))
            if self._batch is None or capacity > held:
                self._batch = None  # let go of the old one first
                self._batch = Batch(
                    self._cupy, self._kernels, self._matrix, self._options, capacity
                )
        step = self._batch.capacity // boxes_each
        for first in range(0, count, step):
            yield self._batch, slice(first, first + step)


class CudaProber:
    """Probes that move a continuous bound are repeated on the CPU, for the sides as given."""

    def __init__(self, gpu: CudaBackend, problem: Problem, outer: Box, options: Options) -> None:
        self._gpu, self._integer = gpu, problem.integer
        self._cpu = CpuProber(problem, outer, options.feasibility_tolerance, options.thread_count)

    def move_to(self, widened: Box, given: Box) -> None:
        self._box = widened
        self._cpu.move_to(widened, given)

    def probe(self, columns: Indices, work: int, implications: int) -> Probed:
        probed = self._gpu.probe(*self._box, columns, work, implications)
        found = probed.deductions
        again = np.unique(found["probe"][~self._integer[found["literal"] // 2]])
        repeated = self._cpu.probe(again, work, implications).deductions
        return probed._replace(
            deductions=np.concatenate([found[~np.isin(found["probe"], again)], repeated])
        )


def _codes(progress: Any, sides: Sides) -> list[int]:
    state = progress["state"]
    decided = (progress["moved_integer"] > 0) | (state == INFEASIBLE)
    in_doubt = decided & (progress["moved_continuous"] > 0) & (sides is Sides.MIXED)
    codes: list[int] = (
        np.where(state == THIN, THIN, np.minimum(state, LIMIT)) + UNCONFIRMED * in_doubt
    ).tolist()
    return codes
