"""The validated matrix and bounds."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike
from pyscipopt import Model

from . import _core
from ._arrays import (
    INFINITE,
    Flags,
    Reals,
    as_reals,
    require_numbers,
    require_shape,
    with_infinities,
)
from .libscip.extraction import snapshot_of
from .libscip.snapshot import Snapshot

# Literals and half-rows are numbered 2j + side in 32 bits.
MAX_DIMENSION = 2**30 - 2
MAX_NONZEROS = 2**31 - 1


class Problem:
    """Rows ``lhs <= matrix @ x <= rhs`` over the box ``lower <= x <= upper``.

    The arguments are copied, and the attributes of the same names are read-only. Magnitudes from
    1e20 become infinite, repeated entries add up and stored zeros are dropped.

    Parameters
    ----------
    matrix
        Any SciPy sparse matrix or array, or a dense two-dimensional array.
    lhs, rhs
        A number for each row, or one for all.
    lower, upper
        A number for each column, or one for all. Crossed bounds make an infeasible problem.
    integer
        A boolean for each column. Default: all are continuous.
    names
        A name for each column. Default: ``x0``, ``x1``, ...
    row_names
        A name for each row. Default: ``r0``, ``r1``, ...

    Attributes
    ----------
    skipped
        The constraints of a file or SCIP model that are not among the rows, counted by kind.

    Raises
    ------
    ValueError
        For a wrong shape, a NaN or an infinite coefficient; the message names the row or column.
    """

    def __init__(
        self,
        matrix: Any,
        lhs: ArrayLike,
        rhs: ArrayLike,
        lower: ArrayLike,
        upper: ArrayLike,
        integer: ArrayLike | None = None,
        names: Iterable[str] | None = None,
        *,
        row_names: Iterable[str] | None = None,
    ) -> None:
        self.matrix = _as_csr(matrix)
        rows, columns = self.matrix.shape
        self._names = _as_names(names, columns, "names", "column")
        self._row_names = _as_names(row_names, rows, "row_names", "row")
        self._require_finite_coefficients()
        row, column = partial(row_label, self), partial(column_label, self)
        self.lhs = _as_limits(lhs, rows, "lhs", "row", row)
        self.rhs = _as_limits(rhs, rows, "rhs", "row", row)
        self.lower = _as_limits(lower, columns, "lower", "column", column)
        self.upper = _as_limits(upper, columns, "upper", "column", column)
        self.integer = _as_mask(integer, columns)
        self.skipped: Mapping[str, int] = {}
        parts = self.matrix.data, self.matrix.indices, self.matrix.indptr
        for array in (*parts, self.lhs, self.rhs, self.lower, self.upper, self.integer):
            array.flags.writeable = False

    @staticmethod
    def from_model(model: Model, *, transformed: bool | None = None) -> Problem:
        """Return the linear constraints of a PySCIPOpt model, with its global bounds.

        Parameters
        ----------
        model
            The model. Columns are in the order of ``model.getVars(transformed)``.
        transformed
            Whether to take SCIP's presolved problem instead of the original. Default: only from
            the start of presolving until the solve has ended.
        """
        return to_problem(snapshot_of(model, transformed), named=True)

    @property
    def names(self) -> list[str]:
        """The name of each column."""
        if self._names is None:
            self._names = [f"x{j}" for j in range(self.matrix.shape[1])]
        return self._names

    @property
    def row_names(self) -> list[str]:
        """The name of each row."""
        if self._row_names is None:
            self._row_names = [f"r{i}" for i in range(self.matrix.shape[0])]
        return self._row_names

    def __repr__(self) -> str:
        rows, columns = self.matrix.shape
        return f"<Problem: {rows} rows, {columns} columns, {self.matrix.nnz} non-zeros>"

    def _require_finite_coefficients(self) -> None:
        finite = np.abs(self.matrix.data) < INFINITE
        if finite.all():
            return
        entry = int(finite.argmin())
        row = int(np.searchsorted(self.matrix.indptr, entry, side="right")) - 1
        value = self.matrix.data[entry]
        fault = "NaN" if np.isnan(value) else f"infinite ({value:g}; the limit is 1e20)"
        column = column_label(self, int(self.matrix.indices[entry]))
        raise ValueError(f"the coefficient in {row_label(self, row)}, {column} is {fault}")


def to_problem(snapshot: Snapshot, *, named: bool = False) -> Problem:
    rows = snapshot.rows()
    shape = len(rows.lhs), len(snapshot.lower)
    problem = Problem(
        scipy.sparse.csr_array((rows.value, rows.column, rows.start), shape),
        rows.lhs,
        rows.rhs,
        snapshot.lower,
        snapshot.upper,
        snapshot.integer,
        snapshot.column_names() if named else None,
        row_names=snapshot.row_names() if named else None,
    )
    problem.skipped = snapshot.skipped()
    return problem


def require_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise TypeError(
            f"expected a Problem, not {type(problem).__name__}: "
            "make one with read(path) or Problem.from_model(model)"
        )


def size_of(problem: Problem) -> int:
    """Return non-zeros + rows + columns, which budgets of work are multiples of."""
    return problem.matrix.nnz + sum(problem.matrix.shape)


def core_matrix(problem: Problem) -> _core.Matrix:
    csr = problem.matrix
    return _core.Matrix(
        csr.indptr, csr.indices, csr.data, problem.lhs, problem.rhs, problem.integer
    )


def row_label(problem: Problem, row: int) -> str:
    name = problem.row_names[row]
    return f"row {row}" + ("" if name == f"r{row}" else f" ({name!r})")


def column_label(problem: Problem, column: int) -> str:
    name = problem.names[column]
    return f"column {column}" + ("" if name == f"x{column}" else f" ({name!r})")


def _as_csr(matrix: Any) -> scipy.sparse.csr_array[np.float64, tuple[int, int]]:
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
    csr.data = np.ascontiguousarray(csr.data)
    csr.indices = np.ascontiguousarray(csr.indices, dtype=np.int32)
    csr.indptr = np.ascontiguousarray(csr.indptr, dtype=np.int32)
    return csr


def _as_limits(
    values: ArrayLike, size: int, what: str, unit: str, label: Callable[[int], str]
) -> Reals:
    array = as_reals(values, what)
    if array.ndim == 0:
        array = np.full(size, array)
    require_shape(array, (size,), what, unit)
    require_numbers(array, what, label)
    return with_infinities(array)


def _as_mask(integer: ArrayLike | None, columns: int) -> Flags:
    if integer is None:
        return np.zeros(columns, dtype=np.bool_)
    array = np.asarray(integer)
    if array.ndim == 0:
        array = np.full(columns, array)
    require_shape(array, (columns,), "integer", "column")
    valid = (array == 0) | (array == 1)
    if not valid.all():
        column = int(valid.argmin())
        raise ValueError(f"integer must hold booleans, but column {column} has {array[column]}")
    return array.astype(np.bool_)


def _as_names(names: Iterable[str] | None, size: int, what: str, unit: str) -> list[str] | None:
    if names is None:
        return None
    listed = list(map(str, names))
    if len(listed) != size:
        raise ValueError(f"{what} has {len(listed)} entries, but needs {size}: one for each {unit}")
    return listed
