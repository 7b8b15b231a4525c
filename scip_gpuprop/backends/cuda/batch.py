"""The device memory of some boxes, and the loop that runs their rounds."""

from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...options import Options
from ..interface import NO_TIME_LIMIT, Limits, Sides
from . import structs
from .kernels import Kernels

_NEVER = 2**31 - 1
_ROUNDS_BETWEEN_LOOKS = 64  # at the clock, which only the host can read
_THIN_SHARE = 1 / 50  # of the entries
_STEP = {"double": 1e-9, "single": 1e-6}  # the least improvement; a float resolves no better


class Batch:
    """Room for `capacity` boxes. Every call runs on the current stream."""

    def __init__(
        self, cupy: Any, kernels: Kernels, matrix: dict[str, Any], options: Options, capacity: int
    ) -> None:
        self.capacity = capacity
        self._kernels, self._matrix, self._options = kernels, matrix, options
        self._columns, self._blocks = matrix["integer"].size, matrix["blocks"].shape[0]
        self._arrays = {
            name: cupy.empty(capacity * size, np.uint8)
            for name, size in self.bytes_per_box(matrix).items()
        }

    @staticmethod
    def bytes_per_box(matrix: dict[str, Any]) -> dict[str, int]:
        literals = 2 * matrix["integer"].size
        return {
            "bounds": 2 * literals * matrix["weight"].dtype.itemsize,
            "changed": 2 * literals * 4,
            "due": 2 * matrix["blocks"].shape[0] * 4,
            "progress": structs.PROGRESS.itemsize,
            "control": structs.CONTROL.itemsize,
        }

    def view(
        self,
        boxes: int,
        sides: Sides,
        limits: Limits,
        patience: int | None = None,
        step: float | None = None,
    ) -> structs.Struct:
        """Return the kernels' ``View``. A box stops after `patience` thin rounds in a row."""
        return structs.by_value(
            structs.VIEW,
            **self._matrix,
            **self._arrays,
            max_work=limits.work,
            max_rounds=min(limits.rounds, _NEVER - 1) if limits.work and limits.seconds > 0 else 0,
            thin_work=max(
                4 * structs.STREAM_ENTRIES, int(_THIN_SHARE * self._matrix["entry"].size)
            ),
            feasibility=self._options.feasibility_tolerance,
            step=step or _STEP[self._options.precision],
            sides=sides,
            max_thin_rounds=patience or _NEVER,
            columns=self._columns,
            block_count=self._blocks,
            boxes=boxes,
        )

    def run(
        self, view: structs.Struct, given: structs.Struct, seconds: float
    ) -> tuple[NDArray[np.void], int]:
        """Load and propagate. Return each box's ``Progress``, and ``Control.first_nan``."""
        boxes, deadline = int(view["boxes"][0]), perf_counter() + seconds
        self._kernels.launch("reset_boxes", boxes * 2 * self._blocks, view, given)
        self._kernels.launch("load_boxes", boxes * self._columns, view, given)
        burst = np.int32(_NEVER if seconds >= NO_TIME_LIMIT else _ROUNDS_BETWEEN_LOOKS)
        threads = boxes * (self._blocks + structs.CARRIERS) * structs.THREADS
        while True:
            self._kernels.launch("run_rounds", threads, view, burst)
            control = self._arrays["control"][: structs.CONTROL.itemsize].get()
            state = control.view(structs.CONTROL)[0]
            if state["running"] == 0 or perf_counter() >= deadline:
                break
        progress = self._arrays["progress"][: boxes * structs.PROGRESS.itemsize].get()
        return progress.view(structs.PROGRESS), int(state["first_nan"])
