"""Our conflicts beside SCIP's and HiGHS's: ``python -m scip_gpuprop.bench.conflicts [FOLDER]``.

Each runs in a process of its own, on one thread, and is timed by processor time.
"""

import json
import subprocess
import sys
from argparse import ArgumentParser
from importlib.util import find_spec
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

from pyscipopt import Model

from .._system import system
from ..infeasibility.explanation import explain
from ..problem import Problem
from .infeasible import makers

_OVERRUN, _SECONDS_TO_READ = 1.5, 10  # after which a run that passes its limit is ended
_PRELUDE = "import json, sys, time; path, limit = sys.argv[1], float(sys.argv[2])"
_REPORT = "print(json.dumps([max(time.process_time() - began, 1e-3), rows, is_irreducible]))"
_READ = """
import pyscipopt
model = pyscipopt.Model()
model.hideOutput()
model.readProblem(path)
"""
PROGRAMS = {
    "ours": _READ
    + """
from scip_gpuprop import find_conflict
began = time.process_time()
conflict = find_conflict(model, time_limit=limit)
rows, is_irreducible = len(conflict.rows), conflict.irreducible
""",
    "SCIP": _READ
    + """
model.setParams({"iis/silent": True, "iis/time": limit, "timing/clocktype": 1})
began = time.process_time()
iis = model.generateIIS()
rows = iis.getSubscip().getNConss() if iis.isSubscipInfeasible() else None
is_irreducible = iis.isSubscipIrreducible()
""",
    "HiGHS": """
import highspy
solver = highspy.Highs()
solver.setOptionValue("output_flag", False)
solver.setOptionValue("threads", 1)
solver.readModel(path)
began = time.process_time()
for strategy in 22, 6:  # an irreducible set of the LP, which is quick, or else of the MIP
    left = max(0.0, limit - (time.process_time() - began))
    for name, value in dict(iis_strategy=strategy, time_limit=left, iis_time_limit=left).items():
        solver.setOptionValue(name, value)
    if (iis := solver.getIis()[1]).valid_ and iis.row_index_:
        break
rows = (iis.valid_ and len(iis.row_index_)) or None
is_irreducible = bool(rows) and iis.status_ == 3
""",
}


class Run(NamedTuple):
    seconds: float
    rows: int | None
    """None if it gave no set."""
    is_irreducible: bool
    """As it says itself."""

    def __str__(self) -> str:
        size = "none" if self.rows is None else f"{self.rows:,}" + "*" * (not self.is_irreducible)
        return f"{size} | {self.seconds:.3g}"


def run(contender: str, path: Path, limit: float) -> Run:
    """A run that fails or hangs gives no set, at the time limit."""
    program = "\n".join((_PRELUDE, PROGRAMS[contender], _REPORT))
    command = [sys.executable, "-P", "-c", program, str(path), str(limit)]
    try:
        timeout = _OVERRUN * limit + _SECONDS_TO_READ
        done = subprocess.run(command, capture_output=True, timeout=timeout, check=True)
    except subprocess.SubprocessError:
        return Run(limit, None, False)
    return Run(*json.loads(done.stdout.splitlines()[-1]))


def kind_of(model: Model) -> str:
    """Name the cheapest argument that refutes it. The model is changed."""
    if explain(Problem.from_model(model)).status == "infeasible":
        return "propagation"
    model.relax()
    model.setObjective(0)
    model.optimize()
    return "LP" if model.getStatus() == "infeasible" else "integer"


def summary(runs: dict[str, list[Run]], limit: float) -> list[str]:
    """Our limit is on the wall clock, so a run of ours that it has ended counts in full."""
    ours = geometric_mean(each.seconds if each.is_irreducible else limit for each in runs["ours"])
    return [
        f"{name}: {sum(each.is_irreducible for each in own)} of {len(own)} irreducible, in "
        f"{ours if name == 'ours' else geometric_mean(min(r.seconds, limit) for r in own):.3g} s"
        for name, own in runs.items()
    ]


def main(arguments: list[str] | None = None) -> None:
    parser = ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, help="of the public models")
    parser.add_argument("--time-limit", type=float, default=20)
    parser.add_argument("--only", default="", help="the models whose names hold this")
    given = parser.parse_args(arguments)
    is_there = {"SCIP": hasattr(Model, "generateIIS"), "HiGHS": bool(find_spec("highspy"))}
    runs: dict[str, list[Run]] = {name: [] for name in PROGRAMS if is_there.get(name, True)}
    print("| Model | Kind | Rows |", *(f"{name}: rows | s |" for name in runs))
    for name, make in makers(given.folder):
        if given.only not in name:
            continue
        model = make()
        model.hideOutput()
        with system.scratch_folder() as scratch:
            path = Path(scratch, "model.mps")
            model.writeProblem(str(path), verbose=False)
            for contender, own in runs.items():
                own.append(run(contender, path, given.time_limit))
        cells = f"`{name}`", f"{model.getNConss():,}", *(own[-1] for own in runs.values())
        print("|", cells[0], "|", kind_of(model), *(f"| {c}" for c in cells[1:]), "|", flush=True)
    print(*summary(runs, given.time_limit), sep="\n")


if __name__ == "__main__":
    main()
