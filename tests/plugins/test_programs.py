"""A program that is right with plain SCIP is right with the plugins."""

import json
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

from ..support.programs import MODELS, PLACES, WAYS

PARTS = 2

CHILD = f"""
import json, sys, warnings
sys.path.append({str(Path(__file__).parents[2])!r})
from scip_gpuprop.libscip import api
from tests.support.programs import Program

warnings.simplefilter("ignore")
if sys.argv[3] == "public methods":
    api.library = lambda: None
for program in map(Program, range(*map(int, sys.argv[1:3]))):
    if not program.is_valid():
        continue
    print("began", program, flush=True)
    run = program.run(with_plugins=True)
    seen = [program.make.__name__, program.way, *run.stops, *[program.place] * run.has_row]
    print("ended", json.dumps([None if program.is_right(run) else f"{{program}}: {{run}}", seen]))
"""


def faults_of(first, count, path="compiled"):
    """Return them, and what the programs have covered. They run in a child, which may crash."""
    command = [sys.executable, "-P", "-c", CHILD, str(first), str(first + count), path]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60 + 2 * count)
    lines = done.stdout.splitlines()
    status, errors = done.returncode, done.stderr[-2000:]
    assert (status, "search worker" in done.stderr) == (0, False), (lines[-1:], errors)
    ends = [json.loads(line.removeprefix("ended ")) for line in lines if line.startswith("ended ")]
    seen = Counter(word for _, words in ends for word in words)
    print(f"{len(ends)} of {count} programs are right in plain SCIP: {dict(seen)}")
    return [fault for fault, _ in ends if fault], seen.keys()


@pytest.mark.parametrize("part", range(PARTS))
def test_status_and_optimum_are_plain_scips(request, part):
    count = request.config.getoption("--programs") // PARTS
    faults, seen = faults_of(part * count, count)
    assert faults == []
    assert seen >= {*WAYS, *(each.__name__ for each in MODELS), "sollimit", "userinterrupt"}
    assert len(seen & set(PLACES)) > len(set(PLACES)) / 2


def test_the_same_through_public_methods():
    faults, seen = faults_of(10_000, len(PLACES), "public methods")
    assert faults == []
    assert len(seen & set(PLACES)) > len(set(PLACES)) / 3
