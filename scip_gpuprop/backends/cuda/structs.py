"""The structs and constants of ``kernels/cuda``."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._arrays import is_on_device

Struct = NDArray[np.void]
"""One record: the form in which CuPy passes a struct by value."""

THREADS = 256
WARP = 32
BLOCK_ENTRIES = 2 * THREADS

THIN = 4
MOVED_INTEGER, MOVED_CONTINUOUS = 1, 2
NO_NAN = 2**64 - 1

WORKSPACE_BYTES = 67_784
SLOTS = 512  # in a workspace


def _struct(*groups: tuple[Any, str]) -> np.dtype[np.void]:
    return np.dtype([(name, kind) for kind, names in groups for name in names.split()], align=True)


MATRIX = _struct(("i4", "rows columns"), ("u8", "start column value lhs rhs integer"))
LAYOUT = _struct(
    (MATRIX, "matrix"),
    ("u8", "narrow_value block_start block_of exact readers_of readers"),
    ("i4", "blocks"),
)
PROGRESS = _struct(
    ("u8", "work work_before"),
    ("i4", "state rounds thin_rounds found found_before"),
    ("2i4", "swept_in"),
)
CONTROL = _struct(("u8", "first_nan"), ("6u4", "sizes"), ("u4", "arrived"), ("i4", "running round"))
VIEW = _struct(
    (LAYOUT, "layout"),
    ("u8", "bounds lists due_in progress control"),
    ("i8", "max_work max_rounds thin_work"),
    ("f8", "feasibility step"),
    ("i4", "sides max_thin_rounds boxes"),
)
INPUT = _struct(("u8", "lower upper"))
PROBES = _struct(
    (LAYOUT, "layout"),
    ("u8", "widened given columns workspaces outcome work found cursor"),
    ("u4", "room max_work"),
    ("f8", "feasibility"),
    ("i4", "count wants_implications has_continuous"),
)


def by_value(struct: np.dtype[np.void], **fields: Any) -> Struct:
    """Return a kernel argument. Device arrays become pointers, and must outlive the launch."""
    record = np.zeros(1, struct)
    for name in struct.names or ():
        record[name] = fields[name].data.ptr if is_on_device(fields[name]) else fields[name]
    return record
