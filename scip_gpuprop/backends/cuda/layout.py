"""The matrix on the device. The host only splits the rows into blocks; kernels do the rest."""

from typing import Any

import numpy as np

from ... import _core
from ..._arrays import Indices
from ...problem import Problem, csr_of
from .kernels import Kernels
from .sources import LAYOUT_MODULE
from .structs import LAYOUT, MATRIX, THREADS, by_value


def split_rows(problem: Problem) -> Indices:
    """Return the first row of each row block, and then the number of rows."""
    start = csr_of(problem).indptr
    block_start = np.empty(len(start), np.int32)
    return block_start[: _core.split_rows(start, block_start) + 1]


class Layout:
    """``Layout`` of ``kernels/cuda/layout.cuh``, with the arrays that it points to."""

    def __init__(self, cupy: Any, problem: Problem, single: bool) -> None:
        csr, block_start = csr_of(problem), split_rows(problem)
        rows, self.columns = csr.shape
        self.entries, self.blocks = csr.nnz, len(block_start) - 1
        self.arrays = {
            "start": cupy.asarray(csr.indptr),
            "column": cupy.asarray(csr.indices),
            "value": cupy.asarray(csr.data),
            "lhs": cupy.asarray(problem.lhs),
            "rhs": cupy.asarray(problem.rhs),
            "integer": cupy.asarray(problem.integer),
            "block_start": cupy.asarray(block_start),
            "narrow_value": cupy.empty(csr.nnz * single, np.float32),
            "block_of": cupy.empty(rows, np.int32),
            "exact": cupy.empty(rows, np.bool_),
            "readers_of": cupy.zeros(2 * self.columns, np.int32),
            "readers": cupy.empty(csr.nnz, np.uint32),
        }
        matrix = by_value(MATRIX, rows=rows, columns=self.columns, **self.arrays)
        self.struct = by_value(LAYOUT, matrix=matrix, blocks=self.blocks, **self.arrays)

        kernels = Kernels(cupy, LAYOUT_MODULE)
        kernels.launch("count_readers", csr.nnz, self.struct)
        kernels.launch("place_readers", self.columns, self.struct, cupy.zeros(1, np.int32))
        kernels.launch("list_readers", self.blocks * THREADS, self.struct)
        if single:
            kernels.launch("narrow_values", csr.nnz, self.struct)

    @property
    def bytes(self) -> int:
        return sum(array.nbytes for array in self.arrays.values())
