"""What runs the passes of the first-order method: the CPU's threads, or a GPU."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Protocol

import numpy as np

from .. import _core
from .._arrays import upload
from ..backends.cuda.device import bound_to, gpu_errors, load_cupy
from ..backends.cuda.kernels import Kernels
from ..backends.cuda.sources import PDHG_MODULE
from ..backends.cuda.structs import THREADS, WARP, Struct
from .view import COLUMNS, ROWS, Floats, Laid, Side, Tally, view_of

_SIZE_TO_RELEASE_GIL = 20_000  # below it, a call is over before another thread would notice


class Runner(Protocol):
    """All give the same bits. `side` is `COLUMNS` or `ROWS`, and `name` a field of ``Lines``."""

    name: str

    @property
    def bytes(self) -> int: ...

    def put(self, side: int, name: str, values: Floats) -> None:
        """Set the first entries."""

    def get(self, side: int, name: str) -> Floats:
        """The result may change with the next call."""

    def iterate(self, first: int, last: int, ends: bool) -> None:
        """Run these iterations of a cycle. With `ends`, the last one sets ``stepped``."""

    def tally(self, multiplies: bool) -> list[Tally]:
        """Without `multiplies`, only the sums in the metric of the steps are current."""

    def set_steps(self) -> None: ...

    def restart(self, primal: Struct, dual: Struct) -> None: ...


RunnerFactory = Callable[[Sequence[Laid]], Runner]


class CpuRunner:
    name = "cpu"

    def __init__(self, laid: Sequence[Laid], threads: int = 1, instruction_set: str = "") -> None:
        self._sides = [
            Side(each, side, _core.aligned_floats, np.asarray) for side, each in enumerate(laid)
        ]
        self._kernel = _core.LpRunner(
            view_of(self._sides, lambda array: array.ctypes.data).tobytes(),
            instruction_set or _core.instruction_sets()[0],
            threads,
            laid[0].values.size > _SIZE_TO_RELEASE_GIL,
        )

    @property
    def bytes(self) -> int:
        return _bytes_of(self._sides)

    def put(self, side: int, name: str, values: Floats) -> None:
        self._sides[side].arrays[name][: len(values)] = values

    def get(self, side: int, name: str) -> Floats:
        values: Floats = self._sides[side].arrays[name]
        return values

    def iterate(self, first: int, last: int, ends: bool) -> None:
        self._kernel.iterate(first, last, ends)

    def tally(self, multiplies: bool) -> list[Tally]:
        if multiplies:
            self._kernel.multiply()
        self._kernel.tally()
        return [Tally.of(side.arrays["tallies"]) for side in self._sides]

    def set_steps(self) -> None:
        self._kernel.set_steps()

    def restart(self, primal: Struct, dual: Struct) -> None:
        self._kernel.restart(primal.tobytes(), dual.tobytes())


class CudaRunner:
    """Bound to the device that is current when it is made.

    An iteration is two to four launches, and only a tally waits for the device. `most_blocks` caps
    every grid, so that a small problem runs the code of a large one.
    """

    name = "cuda"

    def __init__(self, laid: Sequence[Laid], most_blocks: int | None = None) -> None:
        self._cupy = cupy = load_cupy()
        self._kernels = kernels = Kernels(cupy, PDHG_MODULE, most_blocks)
        with gpu_errors("the LP cannot be moved to the GPU"):
            self._device, zeros = cupy.cuda.Device(), partial(cupy.zeros, dtype=np.float32)
            self._sides = [
                Side(each, side, zeros, partial(upload, cupy)) for side, each in enumerate(laid)
            ]
            self._view = view_of(self._sides, lambda array: array.data.ptr)
            self._lines = self._view["columns"], self._view["rows"]
            self._segments = [upload(cupy, each.segments()) for each in laid]
            primal, dual = (n.short_lines + WARP * (n.padded - n.short_lines) for n in laid)
            threads = dict.fromkeys(PDHG_MODULE.kernels, max(primal, dual))
            threads |= {"primal_step": primal, "dual_step": dual}
            threads |= {"tally": WARP * max(side.chunks for side in self._sides)}
            threads |= {"sum_segments": WARP * max(each.shape[0] for each in self._segments)}
            self._grids = {name: kernels.blocks_for(name, n) for name, n in threads.items()}

    @property
    def bytes(self) -> int:
        return _bytes_of(self._sides)

    def put(self, side: int, name: str, values: Floats) -> None:
        with self._running():
            self._sides[side].arrays[name][: len(values)].set(values)
            self._cupy.cuda.get_current_stream().synchronize()  # the caller may free the values

    def get(self, side: int, name: str) -> Floats:
        array = self._sides[side].arrays[name]
        values = np.empty(array.shape, np.float32)
        with self._running():
            array.get(out=values)
        return values

    def iterate(self, first: int, last: int, ends: bool) -> None:
        with self._running():
            for iteration in range(first, last):
                arguments = np.int32(iteration), np.int32(ends and iteration + 1 == last)
                self._sum_segments(COLUMNS, "current")
                self._launch("primal_step", self._view, *arguments)
                self._sum_segments(ROWS, "reflected")
                self._launch("dual_step", self._view, *arguments)

    def tally(self, multiplies: bool) -> list[Tally]:
        with self._running():
            if multiplies:
                self._on_both_sides("multiply", "stepped")
            self._launch("tally", self._view)
        return [Tally.of(self.get(side, "tallies")) for side in range(2)]

    def set_steps(self) -> None:
        with self._running():
            self._on_both_sides("set_steps", "weight")

    def restart(self, primal: Struct, dual: Struct) -> None:
        with self._running():
            self._launch("restart", self._view, primal, dual)

    def _on_both_sides(self, kernel: str, vector: str) -> None:
        for side in (COLUMNS, ROWS):
            self._sum_segments(side, vector)
        self._launch(kernel, self._view)

    def _sum_segments(self, side: int, vector: str) -> None:
        """Before a pass that multiplies this side's lines with that vector of the other."""
        if count := (segments := self._segments[side]).shape[0]:
            factors, takes_sizes = self._sides[1 - side].arrays[vector], vector == "weight"
            arguments = segments, np.int32(count), factors, np.int32(takes_sizes)
            self._launch("sum_segments", self._lines[side], *arguments)

    def _launch(self, name: str, *arguments: object) -> None:
        self._kernels.launch_blocks(name, self._grids[name], THREADS, *arguments)

    @contextmanager
    def _running(self) -> Iterator[None]:
        with gpu_errors("the LP method failed on the GPU"), bound_to(self._cupy, self._device):
            yield


def _bytes_of(sides: list[Side]) -> int:
    return sum(array.nbytes for side in sides for array in side.arrays.values())
