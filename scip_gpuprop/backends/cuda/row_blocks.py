"""The matrix as the kernels read it: rows grouped into blocks, after CSR-Adaptive."""

from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from ... import _core
from ..._arrays import Reals
from ...problem import Problem, core_matrix
from .structs import STREAM, STREAM_ENTRIES, THREADS, WARP, WARP_PER_ROW, WHOLE_BLOCK

# One thread wakes a column's blocks. A column in more than this many wakes all blocks instead.
_MOST_BLOCKS_LISTED = 256

_LEAST_NORMAL = np.finfo(np.float32).tiny


def lay_out(problem: Problem, single: bool) -> dict[str, NDArray[Any]]:
    """Return the matrix arrays of ``View``, by name."""
    lengths = np.diff(problem.matrix.indptr)
    kinds = np.select([lengths <= WARP, lengths < THREADS], [STREAM, WARP_PER_ROW], WHOLE_BLOCK)
    rows = np.flatnonzero((lengths > 0) & ((problem.rhs < np.inf) | (problem.lhs > -np.inf)))
    rows = rows[np.argsort(kinds[rows], kind="stable")]
    matrix, lengths = problem.matrix[rows], lengths[rows]

    # A row with a left-hand side alone is stored negated.
    flipped = problem.rhs[rows] == np.inf
    sides = np.column_stack([problem.rhs[rows], -problem.lhs[rows]])
    margins = np.empty((len(problem.rhs), 2))
    _core.find_margins(core_matrix(problem), margins)
    margins = margins[rows]
    for array in (sides, margins):
        array[flipped] = array[flipped, ::-1]
    negative = (matrix.data < 0) ^ np.repeat(flipped, lengths)
    entry = matrix.indices.astype(np.uint32) << 2
    entry |= negative.astype(np.uint32) << 1 | problem.integer[matrix.indices]

    blocks = _blocks(matrix.indptr, kinds[rows], sides[:, 1] < np.inf)
    column_start, column_block = _blocks_by_column(matrix, blocks)
    weights = np.abs(matrix.data)
    return {
        "blocks": blocks,
        "row_start": matrix.indptr.astype(np.int32),
        "entry": entry,
        "weight": _single_weights(weights) if single else weights,
        "side": -_rounded_down(-sides) if single else sides,
        "margin": -_rounded_down(-margins) if single else margins,
        "integer": problem.integer.astype(np.uint8),
        "column_start": column_start,
        "column_block": column_block,
    }


def _blocks(start: NDArray[Any], kinds: NDArray[Any], two_sided: NDArray[Any]) -> NDArray[np.int32]:
    rows = np.arange(len(kinds))
    # Stream rows that start within one window fit a block, since none is longer than a warp.
    group = np.select(
        [kinds == STREAM, kinds == WARP_PER_ROW],
        [start[:-1] // (STREAM_ENTRIES - WARP), rows // (THREADS // WARP)],
        rows,
    )
    first = np.flatnonzero((np.diff(group, prepend=-1) != 0) | (np.diff(kinds, prepend=-1) != 0))
    if not first.size:
        return np.empty((0, 4), np.int32)
    halves = 1 + np.logical_or.reduceat(two_sided, first)
    fields = [first, np.append(first[1:], len(kinds)), kinds[first], halves]
    return np.column_stack(fields).astype(np.int32)


def _blocks_by_column(matrix: Any, blocks: NDArray[np.int32]) -> tuple[NDArray[Any], NDArray[Any]]:
    start = np.append(matrix.indptr[blocks[:, 0]], matrix.nnz)
    pattern = scipy.sparse.csr_array(
        (np.ones(matrix.nnz, np.bool_), matrix.indices, start), (len(blocks), matrix.shape[1])
    ).tocsc()
    pattern.sum_duplicates()
    counts = np.diff(pattern.indptr)
    listed = counts <= _MOST_BLOCKS_LISTED
    column_start = np.append(0, np.cumsum(counts * listed))
    return column_start.astype(np.int32), pattern.indices[np.repeat(listed, counts)].astype(
        np.int32
    )


def _rounded_down(values: Reals) -> NDArray[np.float32]:
    """Return the floats just below, none of them subnormal, since the device flushes those."""
    near = values.astype(np.float32)
    down = np.where(near > values, np.nextafter(near, np.float32(-np.inf)), near)
    return np.where(np.abs(down) < _LEAST_NORMAL, -_LEAST_NORMAL * (values < 0), down)


def _single_weights(weights: Reals) -> NDArray[np.float32]:
    low = np.abs(_rounded_down(weights))
    return np.where(low < weights, -low, low)
