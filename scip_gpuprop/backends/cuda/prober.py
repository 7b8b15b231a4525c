"""Sparse probing on the GPU, with the CPU for the probes that overflow."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from ..._arrays import Indices, upload
from ..interface import DEDUCTION, OVERFLOWS, Box, Deductions, Kind, Probed, Prober
from .device import bound_to, free_bytes, gpu_errors
from .kernels import Kernels
from .layout import Layout
from .structs import PROBES, SLOTS, WARP, WORKSPACE_BYTES, by_value

_DEDUCTIONS_PER_PROBE = 32  # a first guess; a batch that finds more is run again
_MOST_WORK = 2**20  # for one warp; a longer probe is the CPU's


class CudaProber:
    """Only the one box goes to the device, and only the deductions come back."""

    def __init__(
        self,
        cupy: Any,
        kernels: Kernels,
        layout: Layout,
        tolerance: float,
        has_continuous: bool,
        make_cpu_prober: Callable[[], Prober],
    ) -> None:
        self._cupy, self._layout, self._make_cpu_prober = cupy, layout, make_cpu_prober
        self._settings = {"feasibility": tolerance, "has_continuous": has_continuous}
        self._device, self._kernels = cupy.cuda.Device(), kernels
        layout.build_index()
        self._workspaces = cupy.empty(0, np.uint8)
        self._room_per_probe = _DEDUCTIONS_PER_PROBE

    def move_to(self, widened: Box, given: Box) -> None:
        self._boxes_for_cpu: tuple[Box, Box] | None = widened, given
        with gpu_errors("probing on the GPU failed"), bound_to(self._cupy, self._device):
            self._boxes = {
                name: upload(self._cupy, np.column_stack([lower, -upper]))
                for name, (lower, upper) in {"widened": widened, "given": given}.items()
            }

    def probe(
        self,
        columns: Indices,
        work: int,
        implications: int,
        skips_obvious: bool = False,
        seconds: float = np.inf,
    ) -> Probed:
        with gpu_errors("probing on the GPU failed"), bound_to(self._cupy, self._device):
            outcome, spent, found = self._run(columns, work, implications > 0)
        found = _latest_implications(found, implications)
        overflown = np.flatnonzero(outcome & OVERFLOWS)
        if overflown.size:
            if self._boxes_for_cpu:
                self._cpu.move_to(*self._boxes_for_cpu)
                self._boxes_for_cpu = None
            rest = self._cpu.probe(columns[overflown], work, implications, skips_obvious)
            outcome[overflown] = rest.outcome
            spent[overflown] += rest.work
            found = np.concatenate([found, rest.deductions])
        return Probed(outcome, spent, found)

    @cached_property
    def _cpu(self) -> Prober:
        return self._make_cpu_prober()

    def _run(self, columns: Indices, work: int, with_implications: bool) -> tuple[Any, Any, Any]:
        cupy, count = self._cupy, len(columns)
        blocks = self._reserve_workspaces(count)
        arrays = {
            "columns": upload(cupy, columns),
            "outcome": cupy.empty(count, np.int32),
            "work": cupy.empty(count, np.uint32),
        }
        while True:
            room = count * self._room_per_probe
            found, cursor = (
                cupy.empty(room * DEDUCTION.itemsize, np.uint8),
                cupy.zeros(1, np.uint32),
            )
            probes = by_value(
                PROBES,
                layout=self._layout.struct,
                workspaces=self._workspaces,
                found=found,
                cursor=cursor,
                room=room,
                max_work=min(work, _MOST_WORK),
                count=count,
                wants_implications=with_implications,
                **self._boxes,
                **arrays,
                **self._settings,
            )
            self._kernels.launch_blocks("run_probes", blocks, WARP, probes)
            total = int(cursor.get()[0])
            if total <= room:
                break
            self._room_per_probe = 2 * (total // count + 1)
        packed = found[: total * DEDUCTION.itemsize].get() if total else b""
        spent = arrays["work"].get().astype(np.int64)
        return arrays["outcome"].get(), spent, np.frombuffer(packed, DEDUCTION)

    def _reserve_workspaces(self, probes: int) -> int:
        """Return the number of blocks to launch, each of which has a workspace."""
        held = self._workspaces.size // WORKSPACE_BYTES
        wanted = max(1, min(probes, self._kernels.resident_blocks("run_probes", WARP)))
        if wanted > held:
            wanted = max(1, min(wanted, free_bytes(self._cupy) // 2 // WORKSPACE_BYTES))
        if wanted > held:
            self._workspaces = self._cupy.zeros(wanted * WORKSPACE_BYTES, np.uint8)
            self._kernels.launch(
                "prepare_workspaces", wanted * SLOTS, self._workspaces, np.int32(wanted)
            )
        return wanted


def _latest_implications(found: Deductions, most: int) -> Deductions:
    """Put deductions in a fixed order, and keep each probe's implications of the last rounds."""
    is_implication = found["kind"] >= Kind.IMPLIED_BY_ZERO
    age = np.where(is_implication, -found["other"], np.inf)
    order = np.lexsort((found["kind"], found["literal"], age, found["probe"]))
    found, is_implication = found[order], is_implication[order]
    found["other"][is_implication] = 0
    rank = np.arange(len(found)) - np.searchsorted(found["probe"], found["probe"])
    kept: Deductions = found[~is_implication | (rank < most)]
    return kept
