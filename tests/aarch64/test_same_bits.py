"""The `backend` fixture runs the soundness tests there. This compares the two platforms."""

import pytest

import scip_gpuprop as gp
from scip_gpuprop.backends.selfcheck import planted_problem
from scip_gpuprop.bench.generators import GENERATORS

from ..support.problems import bits_of

pytestmark = [pytest.mark.slow, pytest.mark.aarch64]


def test_both_platforms_give_the_same_bits(request):
    problems = [planted_problem()[0], *(make(20_000) for make in GENERATORS.values())]
    here = [bits_of(gp.propagate(problem)) for problem in problems]
    request.getfixturevalue("on_aarch64")
    assert [bits_of(gp.propagate(problem)) for problem in problems] == here
