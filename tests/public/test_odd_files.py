"""Each odd file gives the right answer or a true message."""

import pytest

import scip_gpuprop as gp
from scip_gpuprop.files.reading import read_model

from ..support.mips import answer_of

pytestmark = pytest.mark.instances

REFUSED = {
    "1448.lp": "no LP model",
    "1449a.lp": "no End line",
    "dD2e.mps": "line 8: '1.0D3'",
    "garbage.lp": "no LP model",
    "garbage.mps": "no MPS model",
    "good-mps-rhs-cost.mps": "no ENDATA line",
    "nan0.mps": "line 8: 'nan'",
    "nan1.mps": "line 9: 'nan'",
    "nan2.mps": "line 12: 'nan'",
}


@pytest.mark.parametrize("name", REFUSED)
def test_refused(folder, name):
    with pytest.raises(gp.ReadError, match=REFUSED[name]):
        gp.read(folder / "odd" / "format" / name)


def test_the_rest_agree_with_scip_and_keep_its_solution(folder):
    files = [file for file in sorted(folder.glob("odd/*/*")) if file.name not in REFUSED]
    assert len(files) > 30
    for file in files:
        model, problem = read_model(file), gp.read(file)
        is_solved = answer_of(model).status == "optimal"
        point = [model.getVal(var) for var in model.getVars()] if is_solved else None
        comparison = gp.compare(problem, "scip", solution=point)
        assert comparison.passed, (file.name, comparison)
        if comparison.result.status == "infeasible":
            assert (model.getStatus(), gp.explain(problem).status) == ("infeasible", "infeasible")
