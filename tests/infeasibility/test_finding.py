import os
import signal

import numpy as np
import pyscipopt
import pytest
from pyscipopt import quicksum
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse.csgraph import connected_components

import scip_gpuprop as gp
from scip_gpuprop.bench.infeasible import roster
from scip_gpuprop.infeasibility.finding import Finder
from scip_gpuprop.infeasibility.limits import LimitError, Limits
from scip_gpuprop.infeasibility.linear import certify
from scip_gpuprop.infeasibility.names import matching
from scip_gpuprop.infeasibility.reading import system_of
from scip_gpuprop.infeasibility.shrinking import ShrinkingParameters
from scip_gpuprop.infeasibility.structure import components
from scip_gpuprop.infeasibility.submodel import Submodel

from ..support.mips import answer_of, quiet_model
from ..support.problems import INF, chain


def pigeons(count=4):
    """Only branching refutes it. It has a second, feasible component, and idle rows."""
    model, holes = quiet_model(), range(count - 1)
    x = [[model.addVar(f"x_{i}_{h}", "B") for h in holes] for i in range(count)]
    y = [model.addVar(f"y_{i}", "I", ub=5) for i in range(6)]
    for i in range(count):
        model.addCons(quicksum(x[i]) >= 1, f"sits_{i}")
        model.addCons(x[i][0] + x[i][1] + y[0] <= 6, f"spare_{i}")
        for j in range(i):
            for h in holes:
                model.addCons(x[i][h] + x[j][h] <= 1, f"apart_{i}_{j}_{h}")
    for i in range(1, 5):
        model.addCons(y[i] + y[i + 1] == 5, f"other_{i}")
    return model


def find(model, limits=None, report=lambda rows, needed: None, **keywords):
    system = system_of(model)
    finder = Finder(limits or Limits(), report, ShrinkingParameters(seconds_to_refute=0))
    return finder.find(system, np.zeros(len(system.rows), bool), **keywords)


def status_with_only(model, names):
    for cons in model.getConss():
        if cons.name not in names:
            model.delCons(cons)
    return answer_of(model).status


def test_a_count_is_summed_up_on_one_screen():
    conflict = gp.find_conflict(roster(30, "count"))
    lines = str(conflict).splitlines()
    assert lines[0] == "30 rows contract_*_w1 against 21 rows cover_*, short by 3."
    assert lines[1] == "The conflict has 51 rows. It is irreducible: no row can be left out."
    assert (len(lines), lines[-1], max(map(len, lines)) <= 100) == (
        18,
        "  ... and 36 more rows",
        True,
    )
    shown = [line.split(":")[0].strip() for line in lines[2:-1]]
    assert shown == [name for name in conflict.rows if name in shown]
    assert {name.split("_")[0] for name in shown} == {"contract", "cover"}
    assert conflict.bounds == {}


def test_a_parity_takes_no_node():
    conflict = find(roster(30, "parity"), Limits(nodes=0))
    assert conflict.rows == [*(f"weekend_{n}_w2" for n in range(30)), "budget"]
    assert conflict.irreducible
    assert str(conflict).startswith("30 rows weekend_*_w2 and budget cannot hold together.")


def test_a_cycle_takes_few_trials():
    links, trials = chain(300, step=1), []
    matrix = np.vstack([links.matrix.toarray(), np.eye(301)[300] - np.eye(301)[0]])
    problem = gp.Problem(matrix, -INF, -1, -INF, INF)
    conflict = find(problem, report=lambda *counts: trials.append(counts))
    assert (len(conflict.rows), conflict.irreducible) == (301, True)
    assert len(trials) < 5


def test_the_set_only_shrinks_and_the_run_repeats():
    runs = [[], []]
    for counts in runs:
        conflict = find(pigeons(6), report=lambda rows, _, counts=counts: counts.append(rows))
        assert {name.split("_")[0] for name in conflict.rows} == {"sits", "apart"}
        assert (len(conflict.rows), conflict.irreducible) == (6 + 15 * 5, True)
    assert runs[0] == runs[1] == sorted(runs[0], reverse=True)


@pytest.mark.parametrize("stop", [KeyboardInterrupt, LimitError])
@pytest.mark.parametrize("trials", [1, 4])
def test_a_stop_keeps_an_infeasible_set(stop, trials):
    counts = []

    def report(rows, needed):
        counts.append(rows)
        if len(counts) == trials:
            raise stop

    conflict = find(pigeons(5), report=report)
    assert (len(conflict.rows), conflict.irreducible) == (counts[-1], False)
    assert "It may not be irreducible." in str(conflict)
    assert status_with_only(pigeons(5), conflict.rows) == "infeasible"


@pytest.mark.posix("signals")
def test_ctrl_c_in_scips_solve_is_noticed_once():
    class Presses(pyscipopt.Eventhdlr):
        def eventinit(self):
            os.kill(os.getpid(), signal.SIGINT)

    submodel = Submodel(system_of(pigeons()))
    submodel.model.includeEventhdlr(Presses(), "presses", "")
    assert submodel.solve(1e20) == "userinterrupt"
    assert Submodel(system_of(pigeons())).solve(1e20) == "infeasible"


def test_without_time_there_is_a_proven_set_or_none():
    conflict = gp.find_conflict(pigeons(), time_limit=0)
    assert not conflict.irreducible
    assert status_with_only(pigeons(), conflict.rows) == "infeasible"
    with pytest.raises(LimitError):
        find(pigeons(), Limits.of(0))
    assert len(find(pigeons(), Limits.of(0), is_infeasible=True).rows) == pigeons().getNConss()


def test_a_needed_row_must_have_a_point_that_meets_all_hard_rows():
    rows = {"cap": ([1, 1], -INF, 3), "a": ([1, 0], 2, INF), "b": ([0, 1], 2, INF)}
    rows["law"] = [-1, 1], 0, INF
    matrix, lhs, rhs = zip(*rows.values(), strict=True)
    problem = gp.Problem(matrix, lhs, rhs, 0, 9, row_names=rows)
    conflict = gp.find_conflict(problem, hard="law")
    assert conflict.rows == ["cap", "a"]
    assert "given the hard rows: law" in str(conflict)
    alone = gp.find_conflict(problem, hard=["cap", "a", "b"])
    assert (alone.rows, alone.irreducible) == ([], True)
    assert str(alone).startswith("The hard rows are infeasible by themselves: cap against a and b")


@pytest.mark.parametrize(
    ("problem", "rows", "bounds"),
    [
        (gp.Problem([[1, 1]], 0, 9, [0, 3], [1, 2]), [], {"x1": (3, 2)}),
        (gp.Problem([[1]], 0, 9, 0.2, 0.8, True), [], {"x0": (0.2, 0.8)}),
        (gp.Problem([[1], [1]], [0, 3], [9, 2], -INF, INF), ["r1"], {}),
        (gp.Problem([[1], [0]], [0, 1], 9, 0, 1), ["r1"], {}),
        (gp.Problem([[1], [1]], [0, INF], INF, -INF, INF), ["r1"], {}),
        (gp.Problem([[1, 1]], 3, INF, 0, 1), ["r0"], {"x0": (-INF, 1), "x1": (-INF, 1)}),
        (
            gp.Problem([[3, 3]], 1, 1, -INF, INF, True),
            ["r0"],
            dict.fromkeys(["x0", "x1"], (-INF, INF)),
        ),
    ],
)
def test_the_smallest_conflicts(problem, rows, bounds):
    conflict = gp.find_conflict(problem)
    assert (conflict.rows, conflict.bounds, conflict.irreducible) == (rows, bounds, True)
    assert all(name in str(conflict) for name in [*rows, *bounds])
    assert gp.relax(problem, [], threads=1).status == "infeasible"


def test_a_model_within_the_tolerance_is_feasible():
    assert gp.find_conflict(gp.Problem([[1, 1], [1, 1]], [0, 1 + 1e-8], [1, 2], 0, 1)) is None
    assert gp.find_conflict(gp.Problem(np.zeros((0, 1)), 0, 0, 0, 1)) is None


def test_a_small_shortfall_beside_large_sides_is_a_conflict():
    problem = gp.Problem([[1, 1], [1, 1]], [1e7 + 5, -INF], [INF, 1e7], 0, INF)
    assert str(gp.find_conflict(problem)).startswith("2 rows r*, short by 5.")


def test_multipliers_are_checked_on_the_rows():
    system = system_of(gp.Problem([[1, 1], [1, 1.001]], [2, -INF], [INF, 1], -INF, INF))
    assert certify(system, np.array([1.0, -1])) is None
    system = system_of(gp.Problem([[1, 1], [1, 1]], [2, -INF], [INF, 1], -INF, INF))
    assert certify(system, np.array([-1.0, 1])) is None
    assert certify(system, np.array([1.0, -1])).shortfall == 1


def test_any_kind_of_constraint_can_be_blamed_and_the_model_stays_as_it_is():
    model = quiet_model()
    x, y, z = (model.addVar(name, ub=9) for name in "xyz")
    model.addCons(x * x + y * y <= 4, "circle")
    model.addConsSOS2([x, z, y], name="pair")
    model.addCons(x + y >= 3, "far")
    model.addConsCardinality([x, y, z], 2, name="few")
    model.addCons(x == y, "near")
    assert answer_of(model).status == "infeasible"
    conflict = gp.find_conflict(model, hard="near")
    assert conflict.rows in (["circle", "far"], ["pair", "far"])
    assert gp.find_conflict(model, hard=["near", "pair"]).rows == ["far"]
    assert "circle: nonlinear constraint on " in str(gp.find_conflict(model, hard=["far", "c*"]))
    assert (model.getStatus(), model.getNConss(False), model.getNVars(False)) == (
        "infeasible",
        5,
        6,
    )


@pytest.mark.parametrize("use", ["row", "bound", "cost"])
def test_an_indicators_slack_stays_if_the_model_uses_it(use):
    model = quiet_model()
    x, gate = model.addVar("x", ub=10), model.addVar("gate", "B")
    slack = model.getSlackVarIndicator(model.addConsIndicator(x <= 2, gate, name="on"))
    model.addCons(x >= 8, "need")
    if use == "cost":
        model.setObjective(slack + x)
        assert gp.relax(model, threads=1).objective == 6 + 8
        return
    if use == "row":
        model.addCons(slack <= 1, "little")
    else:
        model.chgVarUb(slack, 1)
    assert gp.find_conflict(model).rows == ["indlin_on", "need"] + ["little"] * (use == "row")
    assert gp.relax(model, "need", threads=1).violations == {"need": 5}


def test_products_of_binaries(tmp_path):
    rows = ["+1 x1 x2 +1 x3 x4 >= 1", "+1 x1 x5 +1 x2 >= 1", "+1 x1 +1 x2 = 1", "-1 x3 x4 >= 0"]
    (tmp_path / "a.opb").write_text("* #variable= 5\n" + "".join(f"{row} ;\n" for row in rows))
    conflict = gp.find_conflict(tmp_path / "a.opb")
    assert (len(conflict.rows), conflict.irreducible) == (4, True)  # one of them defines x1 x2


def test_what_cannot_be_read_is_never_called_feasible():
    class Refuses(pyscipopt.Conshdlr):
        def conslock(self, *arguments):
            pass

    model = quiet_model()
    x, y = model.addVar(ub=1), model.addVar(ub=1)
    model.addCons(x + y >= 2, "both")
    model.addConsSOS1([x, y], name="one")
    with pytest.raises(ValueError, match=r"a Problem lacks \(1 SOS1\)"):
        gp.find_conflict(gp.Problem.from_model(model))
    with pytest.raises(ValueError, match="a Problem lacks"):
        gp.relax(gp.Problem.from_model(model))
    model.includeConshdlr(Refuses(), "refuses", "", needscons=False)
    assert gp.find_conflict(model).rows == ["both", "one"]
    model.delCons(model.getConss()[1])
    with pytest.raises(ValueError, match=r"handlers of its own \(refuses\)"):
        gp.find_conflict(model)


def test_components():
    for seed in range(20):
        rng = np.random.default_rng(seed)
        matrix = rng.random((40, 60)) < 0.03
        labels = components(system_of(gp.Problem(matrix, 0, 1, 0, 1)))
        expected = connected_components(matrix @ matrix.T)[1]
        assert np.array_equal(labels[:, None] == labels, expected[:, None] == expected)


def test_patterns():
    names = ["x[1]", "x1", "x[1,2]", "y2"]
    for pattern, places in {"x[1]": [0], "x[*]": [0, 2], "[xy]?": [1, 3], "*2*": [2, 3]}.items():
        assert np.flatnonzero(matching(names, pattern)).tolist() == places
    with pytest.raises(ValueError, match=r"no row matches 'X\*'; .* such as 'x\[1\]', 'y2'"):
        matching(names, "X*")


def test_bad_arguments():
    with pytest.raises(TypeError, match="not int"):
        gp.find_conflict(3)
    with pytest.raises(ValueError, match="time_limit"):
        gp.find_conflict(chain(2), time_limit=-1)


@pytest.mark.instances
@pytest.mark.parametrize("name", ["galenet", "woodinfe", "box1", "forest6", "gams10am"])
def test_netlib(name, request):
    problem = gp.read(request.config.getoption("--instances") / "odd" / "lp" / f"{name}.mps")
    conflict = gp.find_conflict(problem)

    def status(names):
        rows = [problem.row_names.index(name) for name in names]
        kept = LinearConstraint(problem.matrix[rows], problem.lhs[rows], problem.rhs[rows])
        box = Bounds(problem.lower, problem.upper)
        return milp(0 * problem.objective, bounds=box, constraints=[kept] * bool(rows)).status

    assert (conflict.irreducible, status(conflict.rows)) == (True, 2)
    assert {status(set(conflict.rows) - {row}) for row in conflict.rows} == {0}
