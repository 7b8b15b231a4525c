import pytest

import scip_gpuprop as gp

from ..support.mips import market_split


@pytest.fixture(scope="session")
def hard():
    """It has many solutions, and the best is out of reach."""
    return gp.Problem.from_model(market_split(rows=4, size=40))
