import pytest

from scip_gpuprop.bench import job_shops

SMALL = ["--jobs", "3", "--machines", "2", "--instances", "2"]


def test_one_machine_takes_the_sum_of_the_durations():
    model = job_shops.job_shop(3, 1, seed=0)
    horizon = max(var.getUbOriginal() for var in model.getVars())
    assert job_shops.prove(model, job_shops.Contender({}, False)).makespan == horizon > 3


def test_the_table_has_a_line_for_each_contender(capsys):
    assert job_shops.main(SMALL) == 0
    lines = capsys.readouterr().out.splitlines()[2:]
    assert [line.split(" | ")[0][2:] for line in lines] == list(job_shops.CONTENDERS)


def test_other_optima_fail_the_run(capsys, monkeypatch):
    monkeypatch.setattr(job_shops, "prove", lambda _, each: job_shops.Proof(1, 1, each[1]))
    assert job_shops.main(SMALL) == 1
    assert "the optima differ on 2" in capsys.readouterr().out


def test_a_count_of_zero_is_refused(capsys):
    with pytest.raises(SystemExit):
        job_shops.main(["--jobs", "0"])
    assert "at least 1" in capsys.readouterr().err
