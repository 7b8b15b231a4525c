from importlib.util import find_spec

import pytest

from scip_gpuprop.bench import bounds, pdlp
from scip_gpuprop.bench.generators import facilities

from ..bounds.test_dual_bound import lp_value


@pytest.mark.parametrize(("solution", "status"), [(240, 0), (100, 1)])
def test_a_bound_above_a_known_solution_fails_it(examples, tmp_path, capsys, solution, status):
    (tmp_path / "depots.mps").write_bytes((examples / "depots.mps").read_bytes())
    (tmp_path / "index.tsv").write_text(f"name\tobjective\tlp\ndepots\t{solution}\t200\n")
    assert bounds.main([str(tmp_path), "--time-limit=60"]) == status
    assert "cpu-1: 1 of 1 within 1%" in capsys.readouterr().out


def test_generated_models(capsys):
    flags = ["--nonzeros=1000", "--contender=cpu-2", "--contender=cpu-1", "--time-limit=60"]
    assert bounds.main(flags) == 0
    assert capsys.readouterr().out.count("1 of 1 within 1%") == 2


@pytest.mark.tools
@pytest.mark.slow
@pytest.mark.parametrize(("name", "module"), [("ortools", "ortools"), ("highs", "highspy")])
def test_a_peer_reaches_only_the_true_value(missing, name, module):
    if not find_spec(module):
        missing(f"needs {module}")
    problem = facilities(1000)
    assert pdlp.seconds_to_reach(name, problem, lp_value(problem), 0.01, 30) < 30
    assert pdlp.seconds_to_reach(name, problem, 5 * lp_value(problem), 0.01, 30) > 30
