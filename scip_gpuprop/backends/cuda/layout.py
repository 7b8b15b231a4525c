"""The matrix on the device. The host only splits the rows into blocks; kernels do the rest."""

from typing import Any

import numpy as np

from ... import _core
from ..._arrays import Flags, upload
from ...problem import Problem, core_matrix, csr_of
from .kernels import Kernels
from .sources import LAYOUT_MODULE
from .structs import LAYOUT, MATRIX, ROW_BLOCK, THREADS, Struct, by_value


def split_rows(problem: Problem) -> tuple[Struct, Flags]:
    """Return the row blocks, and for each row whether it gets no margin."""
    exact = np.empty(len(problem.lhs), np.bool_)
    return np.frombuffer(_core.split_rows(core_matrix(problem), exact), ROW_BLOCK), exact


class Layout:
    """``Layout`` of ``kernels/cuda/layout.cuh``, with the arrays that it points to."""

    def __init__(self, cupy: Any, problem: Problem, single: bool, most_blocks: int | None) -> None:
        csr, (row_blocks, exact) = csr_of(problem), split_rows(problem)
        self._cupy, (self._rows, self.columns) = cupy, csr.shape
        self.entries, self.blocks = csr.nnz, len(row_blocks)
        self.arrays = {
            "start": upload(cupy, csr.indptr),
            "column": upload(cupy, csr.indices),
            "value": upload(cupy, csr.data),
            "lhs": upload(cupy, problem.lhs),
            "rhs": upload(cupy, problem.rhs),
            "integer": upload(cupy, problem.integer),
            "row_blocks": upload(cupy, row_blocks.view(np.int32)),
            "exact": upload(cupy, exact),
            "narrow_value": cupy.empty(csr.nnz * single, np.float32),
        }
        self.struct = self._struct_with(dict.fromkeys(("block_of", "readers_of", "readers"), 0))
        # Compiled now, and not on a call's time limit.
        self._kernels = Kernels(cupy, LAYOUT_MODULE, most_blocks)
        if single:
            self._kernels.launch("narrow_values", csr.nnz, self.struct)

    @property
    def bytes(self) -> int:
        return sum(array.nbytes for array in self.arrays.values())

    @property
    def has_index(self) -> bool:
        return "readers" in self.arrays

    def build_index(self) -> None:
        """By column, the rows that read its bounds. It costs several sweeps."""
        if self.has_index:
            return
        cupy, kernels = self._cupy, self._kernels
        index = {
            "block_of": cupy.empty(self._rows, np.int32),
            "readers_of": cupy.zeros(2 * self.columns, np.int32),
            "readers": cupy.empty(self.entries, np.uint32),
        }
        struct = self._struct_with(index)
        kernels.launch("count_readers", self.entries, struct)
        kernels.launch("place_readers", self.columns, struct, cupy.zeros(1, np.int32))
        kernels.launch("list_readers", self.blocks * THREADS, struct)
        cupy.cuda.get_current_stream().synchronize()  # later calls may use other streams
        self.struct, self.arrays = struct, self.arrays | index

    def _struct_with(self, index: dict[str, Any]) -> Struct:
        matrix = by_value(MATRIX, rows=self._rows, columns=self.columns, **self.arrays)
        sizes = {"blocks": self.blocks, "entries": self.entries}
        return by_value(LAYOUT, matrix=matrix, **sizes, **self.arrays, **index)
