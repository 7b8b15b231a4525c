"""The methods of the search, one in each file."""

from functools import partial

from ..._arrays import Reals
from ...bounds.bounding import Bounding
from ..method import Method, MethodFactory
from .basic import BASIC_METHODS
from .dual_bound import DualBound
from .restarts import Restarts
from .start import Start

METHODS: tuple[type[Method], ...] = (*BASIC_METHODS, Restarts)


def method_for_start(point: Reals) -> MethodFactory:
    return partial(Start, point=point)


def method_for_bound(bounding: Bounding) -> MethodFactory:
    return partial(DualBound, bounding=bounding)
