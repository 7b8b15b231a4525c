"""PyPSA networks, solved by the steps in the manual and compared with HiGHS."""

import pytest

from .cases import FOR_DUALS

pytestmark = [pytest.mark.tools, pytest.mark.slow]


@pytest.fixture
def network(tool):
    pypsa = tool("pypsa")

    def make(committable):
        network = pypsa.Network(snapshots=range(4))
        network.add("Carrier", "AC")
        network.add("Bus", ["north", "south"])
        network.add("Line", "tie", bus0="north", bus1="south", x=0.1, r=0.01, s_nom=60)
        network.add("Load", "town", bus="south", p_set=[35, 55, 110, 70])
        commitment = (
            {"committable": True, "p_min_pu": 0.3, "start_up_cost": 90} if committable else {}
        )
        network.add("Generator", "coal", bus="north", p_nom=100, marginal_cost=10, **commitment)
        network.add("Generator", "gas", bus="south", p_nom=80, marginal_cost=40, **commitment)
        return network

    with pypsa.option_context("general.allow_network_requests", False):
        yield make


@pytest.mark.parametrize("committable", [True, False], ids=["unit commitment", "dispatch"])
def test_same_dispatch_as_highs(tool, network, tmp_path, committable):
    theirs, ours = network(committable), network(committable)
    theirs.optimize(solver_name="highs", include_objective_constant=False, output_flag=False)

    model = ours.optimize.create_model(include_objective_constant=False, solver_dir=tmp_path)
    options = {"display/verblevel": 0} | ({} if committable else FOR_DUALS)
    solver = tool("scip_gpuprop.modeling.linopy").Solver.from_model(model, options=options)
    solver.solve(assign=True)
    ours.optimize.assign_solution()
    ours.optimize.assign_duals()
    ours.optimize.post_processing()

    assert (model.termination_condition, solver.plugins.error) == ("optimal", None)
    assert ours.objective == pytest.approx(theirs.objective)
    assert ours.generators_t.p.to_numpy() == pytest.approx(theirs.generators_t.p.to_numpy())
    assert ours.lines_t.p0.to_numpy() == pytest.approx(theirs.lines_t.p0.to_numpy())
    assert list(tmp_path.iterdir()) == []
    if committable:
        assert solver.plugins.history[0].method == "gpusearch"
    else:
        assert ours.buses_t.marginal_price["south"].tolist() == pytest.approx([10, 10, 40, 40])
