import pytest

from scip_gpuprop.bench import conflicts


@pytest.mark.slow
def test_the_table_has_a_line_for_each_model(capsys):
    conflicts.main(["--only", "lots-75", "--time-limit", "1"])
    header, line, summary, *_ = capsys.readouterr().out.splitlines()
    assert line.startswith("| `lots-75` | propagation | 1,220 | 52 | ")
    assert line.count("|") == header.count("|")
    assert summary.startswith("ours: 1 of 1 irreducible")
