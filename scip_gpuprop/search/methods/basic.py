"""The methods of one run of the search."""

from ..method import Method
from .chain_search import ChainSearch
from .dives import Dives
from .first_order_dives import FirstOrderDives
from .learning_dive import LearningDive
from .local_search import LocalSearch
from .lp_dives import LpDives
from .lp_lns import LpLns
from .propagation_lns import PropagationLns
from .pump import Pump
from .sub_mip_lns import SubMipLns
from .sub_mip_repair import SubMipRepair

BASIC_METHODS: tuple[type[Method], ...] = (
    Dives,
    LocalSearch,
    LpDives,
    ChainSearch,
    LearningDive,
    LpLns,
    PropagationLns,
    FirstOrderDives,
    SubMipLns,
    SubMipRepair,
    Pump,
)
"""In the order of their first turns. A method's place also decides its random numbers."""
