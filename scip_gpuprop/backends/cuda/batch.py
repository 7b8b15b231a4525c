"""The device memory of some boxes, and the loop that runs their rounds."""

from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...options import Options
from ..interface import Limits, Sides
from . import structs
from .kernels import Kernels
from .layout import Layout

_NEVER = 2**31 - 1
_THIN_SHARE = 1 / 50  # of the entries
_STEP = {"double": 1e-9, "single": 1e-6}  # the least improvement; a float resolves no better

# Rounds between two looks of the host, which alone sees the clock and Ctrl-C. The host loop starts
# with few and doubles them, because a launch after the last round is wasted.
_FIRST_BURST, _LONGEST_BURST = 4, 64


class Batch:
    """Room for `capacity` boxes. Every call runs on the current stream."""

    def __init__(self, cupy: Any, layout: Layout, options: Options, capacity: int) -> None:
        self.capacity = capacity
        self._layout, self._options = layout, options
        self._arrays = {
            name: cupy.empty(capacity * size, np.uint8)
            for name, size in self.bytes_per_box(layout, options).items()
        }
        self._arrays["control"] = cupy.empty(structs.CONTROL.itemsize, np.uint8)

    @staticmethod
    def bytes_per_box(layout: Layout, options: Options) -> dict[str, int]:
        return {
            "bounds": 2 * 2 * layout.columns * (4 if options.precision == "single" else 8),
            "lists": 2 * Batch._list_size(layout) * 4,
            "due_in": layout.blocks * 4,
            "progress": structs.PROGRESS.itemsize,
        }

    @staticmethod
    def most_boxes(layout: Layout) -> int:
        """The lists of a round have 32-bit members."""
        return (2**32 - 1) // Batch._list_size(layout)

    @staticmethod
    def _list_size(layout: Layout) -> int:
        return 2 * layout.columns + layout.blocks + 1

    def view(
        self, boxes: int, sides: Sides, limits: Limits, patience: int | None
    ) -> structs.Struct:
        """Return the kernels' ``View``. A box stops after `patience` thin rounds in a row."""
        return structs.by_value(
            structs.VIEW,
            layout=self._layout.struct,
            **self._arrays,
            max_work=limits.work,
            max_rounds=min(limits.rounds, _NEVER - 1) if limits.work and limits.seconds > 0 else 0,
            thin_work=max(4 * structs.BLOCK_ENTRIES, int(_THIN_SHARE * self._layout.entries)),
            feasibility=self._options.feasibility_tolerance,
            step=_STEP[self._options.precision],
            sides=sides,
            max_thin_rounds=patience or _NEVER,
            boxes=boxes,
        )

    def run(
        self, rounds: Kernels, view: structs.Struct, seconds: float
    ) -> tuple[NDArray[np.void], int]:
        """Propagate loaded boxes. Return each one's ``Progress``, and ``Control.first_nan``."""
        boxes, deadline = int(view["boxes"][0]), perf_counter() + seconds
        threads = boxes * self._layout.blocks * structs.THREADS
        shape = (rounds.blocks_for("run_rounds", threads),), (structs.THREADS,)
        burst = _FIRST_BURST
        while True:
            for count in [1] * burst if self._options.loop == "host" else [_LONGEST_BURST]:
                rounds["run_rounds"](*shape, (view, np.int32(count)))
            state = self._arrays["control"].get().view(structs.CONTROL)[0]
            if state["running"] == 0 or perf_counter() >= deadline:
                break
            burst = min(2 * burst, _LONGEST_BURST)
        progress = self._arrays["progress"][: boxes * structs.PROGRESS.itemsize].get()
        return progress.view(structs.PROGRESS), int(state["first_nan"])
