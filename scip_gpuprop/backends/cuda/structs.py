"""The structs and constants of ``kernels/cuda/view.cuh``."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._arrays import is_on_device

Struct = NDArray[np.void]
"""One record: the form in which CuPy passes a struct by value."""

THREADS = 256
WARP = 32
STREAM_ENTRIES = 2 * THREADS
CARRIERS = 16

STREAM, WARP_PER_ROW, WHOLE_BLOCK = range(3)
THIN = 4
NO_NAN = 2**64 - 1


def _struct(*groups: tuple[str, str]) -> np.dtype[np.void]:
    return np.dtype([(name, kind) for kind, names in groups for name in names.split()], align=True)


PROGRESS = _struct(
    ("u8", "work work_before"),
    (
        "i4",
        "state rounds changes changes_before refuted moved_integer moved_continuous thin_rounds",
    ),
    ("2i4", "all_due_in"),
)
CONTROL = _struct(("u8", "first_nan"), ("u4", "arrived"), ("i4", "running"))
VIEW = _struct(
    ("u8", "blocks row_start entry weight side margin integer column_start column_block"),
    ("u8", "bounds changed due progress control"),
    ("i8", "max_work max_rounds thin_work"),
    ("f8", "feasibility step"),
    ("i4", "sides max_thin_rounds columns block_count boxes"),
)
INPUT = _struct(("u8", "lower upper"), ("i8", "stride"), ("u8", "probes"))


def by_value(struct: np.dtype[np.void], **fields: Any) -> Struct:
    """Return a kernel argument. Device arrays become pointers, and must outlive the launch."""
    values = [fields[name] for name in struct.names or ()]
    return np.array([tuple(v.data.ptr if is_on_device(v) else v for v in values)], dtype=struct)
