"""The method that completes a start."""

import pytest

import scip_gpuprop as gp

from ..support.mips import lots


def test_its_first_solution_is_the_best_that_keeps_the_values(compiled):
    start, fixed = {"setup1": 1, "setup2": 1}, lots()
    for var in fixed.getVars():
        if var.name in start:
            fixed.chgVarLb(var, 1)
    fixed.optimize()
    found = gp.search(lots(), threads=1, start=start, callback=lambda *_: True)
    assert (found.history[0].method, found.objective) == ("start", pytest.approx(fixed.getObjVal()))


def test_it_heeds_the_limit_of_work(compiled):
    found = gp.search(lots(200), max_work=200_000, threads=1, start={"setup1": 1})
    assert 0 < found.methods["start"].work < 400_000
