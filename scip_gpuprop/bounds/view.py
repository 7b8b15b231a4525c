"""An LP as the kernels see it: the structs of ``kernels/lp/view.h``, and their arrays."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._arrays import Flags, Indices, Reals
from .._csr import Csr
from ..backends.cuda.structs import Struct, by_value
from ..backends.interface import Box

Floats = NDArray[np.float32]

COLUMNS, ROWS = range(2)
FAR = 1e18
"""Larger bounds are infinite, as ``kFar``."""

_VECTORS = "lower", "upper", "cost", "current", "anchor", "stepped", "reflected", "weight", "step"
_POINTERS = "start", "index", "value", *_VECTORS, "product", "tallies", "segment_sums"
LINES = np.dtype(
    [(name, "u8") for name in _POINTERS] + [(n, "i4") for n in ("count", "short_lines", "chunk")],
    align=True,
)
VIEW = np.dtype([("columns", LINES), ("rows", LINES)], align=True)
REWEIGHTING = np.dtype([(name, "f4") for name in ("keep", "gain", "least", "most")])

SEGMENT = 2048
"""As ``kSegment``."""

_SLICE = 16
_LEAST_CHUNK, _MOST_CHUNKS = 1024, 4096


class Lp(NamedTuple):
    """Minimise ``cost @ x``."""

    rows: Csr
    sides: tuple[Reals, Reals]
    box: Box
    cost: Reals

    @property
    def size(self) -> int:
        return self.rows.nnz + sum(self.rows.shape)

    def matrix(self, integer: Flags | None = None) -> _core.Matrix:
        rows = self.rows
        integer = np.zeros(rows.shape[1], np.bool_) if integer is None else integer
        return _core.Matrix(rows.indptr, rows.indices, rows.data, *self.sides, integer)


class Laid(NamedTuple):
    """``LaidLines`` of ``kernels/lp/layout.h``."""

    start: NDArray[np.int64]
    indices: Indices
    values: Floats
    origin: Indices
    scale: Floats
    padded: int
    short_lines: int

    def segments(self) -> Indices:
        """Return a ``Segment`` of ``kernels/cuda/pdhg.cu`` for each of the lines with several."""
        counts = -(-np.diff(self.start[self.short_lines // _SLICE :]) // SEGMENT)
        counts[counts == 1] = 0
        lines = np.arange(self.short_lines, self.padded).repeat(counts)
        numbers = np.arange(len(lines)) - (counts.cumsum() - counts).repeat(counts)
        return np.column_stack([lines, numbers]).astype(np.int32)


class Tally(NamedTuple):
    """Sums over the columns or the rows. The first four are in the metric of the steps."""

    move: float
    """The square of the last step."""
    distance: float
    """The square of the way from the anchor."""
    travel: float
    """That way times the weights."""
    mass: float
    """The square of the weights."""
    violation: float
    """The square of the rows' violations, or of the reduced costs without a bound nearby."""
    primal_value: float
    dual_value: float
    """Without those reduced costs."""
    estimate: float
    """The dual value with all finite terms."""

    @classmethod
    def of(cls, chunks: Floats) -> "Tally":
        return cls(*chunks.reshape(-1, len(cls._fields)).sum(axis=0, dtype=np.float64).tolist())


class Side:
    """The arrays of one ``Lines``, on the host or on the device."""

    def __init__(
        self, laid: Laid, side: int, zeros: Callable[[int], Any], place: Callable[[Any], Any]
    ) -> None:
        count = laid.padded
        chunk = _LEAST_CHUNK * -(-count // (_LEAST_CHUNK * _MOST_CHUNKS))
        self.chunks = -(-count // chunk)
        sizes = dict.fromkeys((*_VECTORS, "product"), count)
        sizes |= {"cost": count if side == COLUMNS else 0}
        sizes |= {"tallies": self.chunks * len(Tally._fields)}
        sizes |= {"segment_sums": laid.values.size // SEGMENT + count - laid.short_lines}
        self.arrays: dict[str, Any] = {name: zeros(size) for name, size in sizes.items()}
        matrix = {"start": laid.start, "index": laid.indices, "value": laid.values}
        self.arrays |= {name: place(array) for name, array in matrix.items()}
        self._sizes = {"count": count, "short_lines": laid.short_lines, "chunk": chunk}

    def struct(self, address_of: Callable[[Any], int]) -> Struct:
        pointers = {name: address_of(array) for name, array in self.arrays.items()}
        return by_value(LINES, **pointers, **self._sizes)


def view_of(sides: list[Side], address_of: Callable[[Any], int]) -> Struct:
    columns, rows = (side.struct(address_of) for side in sides)
    return by_value(VIEW, columns=columns, rows=rows)
