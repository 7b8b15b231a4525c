"""The device memory of some boxes, and the loop that runs their rounds."""

from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...errors import GpuError
from ...options import Options
from ..interface import Limits, Sides
from . import structs
from .kernels import Kernels
from .layout import Layout

_NEVER = 2**31 - 2**10
_THIN_SHARE = 1 / 50  # of the entries
_STEP = {"double": 1e-9, "single": 1e-6}  # the least improvement; a float resolves no better

# Rounds between two looks of the host, which alone sees the clock and Ctrl-C. The host loop starts
# with few and doubles them, because a launch after the last round is wasted.
_FIRST_BURST, _LONGEST_BURST = 5, 64

# Without the index of the columns, the first burst is of sweeps, and so is the round that then
# makes the first lists. They count as sweeps with the index too, so that it changes no result.
_EARLY_ROUNDS = _FIRST_BURST + 1

_MOST_BOXES_PER_GROUP = 8


class Batch:
    """Room for `capacity` boxes. Every call runs on the current stream."""

    def __init__(
        self, cupy: Any, layout: Layout, rounds: Kernels, options: Options, capacity: int
    ) -> None:
        self.capacity = capacity
        self._layout, self._rounds, self._options = layout, rounds, options
        self._resident = rounds.resident_blocks("run_rounds")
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
            "tallies": structs.TALLIES_PER_BOX * structs.TALLY.itemsize,
            "progress": structs.PROGRESS.itemsize,
        }

    @staticmethod
    def most_boxes(layout: Layout) -> int:
        """The kernels index both parities of the lists, and the tallies, with 32 bits."""
        return (2**31 - 1) // max(structs.TALLIES_PER_BOX, Batch._list_size(layout))

    @staticmethod
    def _list_size(layout: Layout) -> int:
        return 2 * layout.columns + layout.blocks + 1

    def view(
        self, boxes: int, sides: Sides, limits: Limits, patience: int | None
    ) -> structs.Struct:
        """Return the kernels' ``View``. A box stops after `patience` thin rounds in a row."""
        layout = self._layout
        spare_tasks = boxes * layout.blocks // (2 * self._resident)
        per_group = 2 ** (max(1, min(spare_tasks, boxes, _MOST_BOXES_PER_GROUP)).bit_length() - 1)
        return structs.by_value(
            structs.VIEW,
            layout=layout.struct,
            **self._arrays,
            max_work=limits.work,
            max_rounds=min(limits.rounds, _NEVER - 1) if limits.work and limits.seconds > 0 else 0,
            thin_work=max(4 * structs.BLOCK_ENTRIES, int(_THIN_SHARE * layout.entries)),
            feasibility=self._options.feasibility_tolerance,
            step=_STEP[self._options.precision],
            sides=sides,
            max_thin_rounds=patience or _NEVER,
            by_columns=structs.divisor(layout.columns),
            by_blocks=structs.divisor(layout.blocks),
            first_listed=1 if layout.has_index else _EARLY_ROUNDS,
            first_counted=_EARLY_ROUNDS,
            boxes=boxes,
            boxes_per_group=per_group,
            groups=-(-boxes // per_group),
        )

    def run(self, view: structs.Struct, seconds: float) -> tuple[NDArray[np.void], int]:
        """Propagate loaded boxes. Return each one's ``Progress``, and ``Control.first_nan``."""
        layout, boxes, deadline = self._layout, int(view["boxes"][0]), perf_counter() + seconds
        # One more block for the chores. A grid-wide barrier needs all blocks resident at once.
        shape = min(boxes * layout.blocks + 1, self._resident), structs.THREADS
        is_host_loop, first, burst = self._options.loop == "host", 0, _FIRST_BURST
        while True:
            end = first + (burst if is_host_loop or not layout.has_index else _LONGEST_BURST)
            for each in range(first, end if is_host_loop else first + 1):
                self._rounds.launch_blocks(
                    "run_rounds", *shape, view, np.int32(each), np.int32(end)
                )
            state = self._arrays["control"].get().view(structs.CONTROL)[0]
            has_ended = state["ran_in"].max() < end - 1
            if has_ended or perf_counter() >= deadline:
                break
            layout.build_index()
            view["layout"] = layout.struct
            first, burst = end, min(2 * burst, _LONGEST_BURST)
        progress = self._arrays["progress"][: boxes * structs.PROGRESS.itemsize].get()
        progress = progress.view(structs.PROGRESS)
        if has_ended and (progress["state"] == structs.RUNNING).any():
            raise GpuError(
                f"the GPU did not launch round {state['ran_in'].max() + 2} "
                f"(CUDA error {state['launch_error']}); use loop 'host' or 'megakernel'"
            )
        return progress, int(state["first_nan"])
