import re
import sys
from pathlib import Path
from time import perf_counter

from scip_gpuprop.cli.live import Display
from scip_gpuprop.cli.solve_report import SolveReport, show_summary
from scip_gpuprop.cli.watching import Watcher
from scip_gpuprop.files.reading import read_model
from scip_gpuprop.plugins.stats import Stats


def test_no_width_breaks_a_number_of_the_summary(capsys, monkeypatch):
    report = SolveReport("timelimit", -1.23456789012e-05, -2.5, 0.25, 1234567, 1.0, [])
    notes = [("gpuprop", str(Stats(1234, 56789, extraction_seconds=12.5)))]

    def lines_at(width):
        monkeypatch.setenv("COLUMNS", str(width))
        show_summary(Path("a, b.lp"), report, 2.0, notes)
        return capsys.readouterr().out.splitlines()

    piped = lines_at(40)
    assert len(piped) == 8
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    for width in range(len("-1.23456789012e-05"), 200):
        lines = lines_at(width)
        assert " ".join(lines).split() == " ".join(piped).split()
        assert max(map(len, lines)) <= width
    assert lines == piped


def test_the_display_counts_from_the_given_moment(examples, monkeypatch):
    model, display, lines = read_model(examples / "depots.mps"), Display(), []
    monkeypatch.setattr(display, "line", lines.append)
    began = perf_counter() - 1000
    Watcher(model, None, display, shows_solutions=True, began=began).solve()
    assert display.clock_began == began
    assert min(float(re.match(r" *(\S+) s", line)[1]) for line in lines[1:]) > 999
