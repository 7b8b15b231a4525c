"""A sparse matrix as three plain arrays. SciPy is loaded only for a caller who uses it."""

from typing import Any, NamedTuple

import numpy as np

from . import _core
from ._arrays import Indices, Reals, as_reals

# Literals and half-rows are numbered 2j + side in 32 bits.
MAX_DIMENSION = 2**30 - 2
MAX_NONZEROS = 2**31 - 1


class Csr(NamedTuple):
    """Compressed rows, with no repeated entry and no stored zero. The names are SciPy's."""

    data: Reals
    indices: Indices
    indptr: Indices
    shape: tuple[int, int]

    @property
    def nnz(self) -> int:
        return len(self.data)

    def to_scipy(self) -> Any:
        import scipy.sparse

        return scipy.sparse.csr_array(self[:3], self.shape)


def copy_as_csr(matrix: Any) -> tuple[Csr, bool]:
    """Return a caller's matrix with sorted rows, and whether its values are known to be finite."""
    import scipy.sparse

    source: Any = matrix if scipy.sparse.issparse(matrix) else as_reals(matrix, "matrix")
    if source.ndim != 2:
        raise ValueError(f"matrix must have two dimensions, not shape {source.shape}")
    if source.dtype.kind == "c":
        raise ValueError("matrix must hold real numbers, not complex ones")
    for size, limit, what in (
        (source.shape[0], MAX_DIMENSION, "rows"),
        (source.shape[1], MAX_DIMENSION, "columns"),
        (getattr(source, "nnz", 0), MAX_NONZEROS, "non-zeros"),
    ):
        if size > limit:
            raise ValueError(f"matrix has {size:,} {what}; 32-bit indices allow {limit:,}")
    if getattr(source, "format", None) == "csr" and (copy := _copy_if_canonical(source)):
        return copy, True

    own = source.copy()
    if hasattr(own, "check_format"):
        try:
            own.check_format(full_check=True)
        except ValueError as error:
            raise ValueError(f"matrix is malformed: {error}") from None
    if getattr(own, "format", None) in ("coo", "csr", "csc"):
        own.data = own.data.astype(np.float64, copy=False)  # before repeated entries add up
    csr = scipy.sparse.csr_array(own, dtype=np.float64)
    csr.sum_duplicates()
    csr.eliminate_zeros()
    indices, indptr = (np.ascontiguousarray(each, np.int32) for each in (csr.indices, csr.indptr))
    return Csr(np.ascontiguousarray(csr.data), indices, indptr, csr.shape), False


def _copy_if_canonical(source: Any) -> Csr | None:
    rows, columns = source.shape
    parts = source.indptr, source.indices, as_reals(source.data, "matrix")
    entries = parts[2].size
    is_plain = (
        [part.shape for part in parts] == [(rows + 1,), (entries,), (entries,)]
        and parts[0].dtype == parts[1].dtype
        and parts[0].dtype in (np.int32, np.int64)
    )
    copy = Csr(
        np.empty(entries),
        np.empty(entries, np.int32),
        np.empty(rows + 1, np.int32),
        (rows, columns),
    )
    return (
        copy
        if is_plain and _core.copy_matrix(*parts, columns, copy.indptr, copy.indices, copy.data)
        else None
    )
