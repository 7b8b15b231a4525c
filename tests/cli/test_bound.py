import json

import pytest

import scip_gpuprop as gp


def test_the_report_has_the_bound_and_what_a_cutoff_fixes(command, tmp_path):
    file = tmp_path / "cover.lp"
    file.write_text("min\n x + 2 y + 9 z\nst\n x + y + z >= 1\nbinary\n x y z\nend\n")
    status, out, _ = command("bound", file, "--cutoff", 2)
    assert (status, "dual bound  1\n" in out, "1 variable\n" in out) == (0, True, True)


def test_json_has_the_value_of_the_function(command, examples):
    status, out, err = command("bound", examples / "depots.mps", "--json")
    report = json.loads(out)
    assert (status, err, report["status"], report["backend"]) == (0, "", "converged", "cpu")
    assert 200 < report["dual_bound"] == gp.dual_bound(examples / "depots.mps").value <= 240


def test_an_infeasible_model(command, examples):
    status, out, _ = command("bound", examples / "overbooked.lp", "--json")
    assert (status, json.loads(out)["status"]) == (0, "infeasible")


@pytest.mark.parametrize("flags", [("--cutoff", "nan"), ("--backend", "tpu"), ("--max-work", -1)])
def test_a_bad_flag_is_one_line(command, examples, flags):
    status, out, err = command("bound", examples / "depots.mps", *flags)
    assert (status, out, err.count("\n"), flags[0][2:] in err) == (2, "", 1, True)


def test_the_search_stops_at_a_gap(command, examples):
    _, out, _ = command("search", examples / "depots.mps", "--gap", 0.1, "--json")
    report = json.loads(out)
    assert report["gap"] == pytest.approx(report["objective"] / report["dual_bound"] - 1)
    assert report["gap"] <= 0.1
