"""Boxes compared where they are, since copying them would take longer than propagating."""

import importlib
from typing import Any

import numpy as np

from ..._arrays import Flags
from .device import bound_to, gpu_errors
from .kernels import Kernels
from .sources import BOXES_MODULE
from .structs import INPUT, by_value


def differing_bounds(first: tuple[Any, Any], second: tuple[Any, Any]) -> Flags:
    """Return a flag for each column of each box. Both are results of one back end."""
    cupy, size = importlib.import_module("cupy"), first[0].size
    with gpu_errors("propagation on the GPU failed"), bound_to(cupy, first[0].device):
        boxes = (by_value(INPUT, lower=lower, upper=upper) for lower, upper in (first, second))
        differs = cupy.empty(first[0].shape, np.bool_)
        kernels = Kernels(cupy, BOXES_MODULE)
        kernels.launch("compare_boxes", size, *boxes, np.int64(size), differs)
        on_host: Flags = differs.get()
        return on_host
