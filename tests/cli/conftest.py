import subprocess
import sys
import sysconfig
from functools import partial
from pathlib import Path

import pytest

from ..support.mips import market_split

PROGRAM = Path(sysconfig.get_path("scripts"), "scip-gpuprop")


@pytest.fixture
def program():
    """Run the installed program, with pipes for its streams."""

    def run(*arguments, input=""):
        command = [PROGRAM, *map(str, arguments)]
        done = subprocess.run(command, input=input, capture_output=True, text=True)
        return done.returncode, done.stdout, done.stderr

    return run


@pytest.fixture
def on_terminal():
    """Start the installed program with a terminal for both of its outputs."""
    if sys.platform == "win32":
        pytest.skip("needs POSIX: a pseudo-terminal")
    from .terminal import started

    return partial(started, PROGRAM)


@pytest.fixture(scope="session")
def branching(tmp_path_factory):
    """A model that takes a tree and several solutions."""
    path = tmp_path_factory.mktemp("models") / "split.lp"
    market_split(rows=3).writeProblem(str(path), verbose=False)
    return path


@pytest.fixture(scope="session")
def timetable(tmp_path_factory):
    """The README's example, whose root LP takes SCIP a long time."""
    path = tmp_path_factory.mktemp("models") / "timetable.lp"
    script = Path(__file__).parents[2] / "instances" / "timetable.py"
    path.write_bytes(subprocess.check_output([sys.executable, script]))
    return path
