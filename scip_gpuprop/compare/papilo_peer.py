"""The real PaPILO executable, with propagation alone."""

import os
import re
import shutil
import subprocess
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

from .._arrays import Reals, with_infinities
from .._system import system
from ..problem import Problem
from ..result import Status
from .peer import PeerError, PeerResult, column_of, write_plain_mps

HOW_TO_GET = (
    "install the package papilo (Debian 13 has it) or build github.com/scipopt/papilo, "
    "then put it on the PATH, set PAPILO or pass --papilo"
)
NOT_FOUND = f"PaPILO was not found; {HOW_TO_GET}"

_INFEASIBLE = "presolving detected infeasible problem"

_SETTINGS = {
    "presolve.dualreds": 0,
    "presolve.abortfac": 0,
    "presolve.abortfacfast": 0,
    "presolve.abortfacmedium": 0,
    "presolve.lpabortfac": 0,
    "presolve.lpabortfacfast": 0,
    "presolve.lpabortfacmedium": 0,
    "presolve.detectlindep": 0,
    "presolve.removeslackvars": 0,
    "presolve.componentsmaxint": -1,
    "presolve.threads": 1,
    "bound_tightening_offset": 0,
    "calculate_basis_for_dual": 0,
}


def find_papilo(given: str | os.PathLike[str] | None) -> str | None:
    """Return the executable's absolute path. A name that was given, and is wrong, is an error."""
    name = os.fspath(given) if given is not None else os.environ.get("PAPILO")
    found = shutil.which(name or "papilo")
    if name and not found:
        raise ValueError(f"{name}: is not an executable PaPILO; {HOW_TO_GET}")
    return found and str(Path(found).absolute())


def require_papilo(given: str | os.PathLike[str] | None) -> str:
    found = find_papilo(given)
    if found is None:
        raise ValueError(NOT_FOUND)
    return found


def papilo_version(executable: str) -> str:
    version = re.search(r"PaPILO version (\S+)", _run(executable, ["--help"], None, 60))
    if version is None:
        raise PeerError("crashed", f"{executable} does not say that it is PaPILO")
    return version[1]


def run_papilo(
    executable: str, problem: Problem, box: tuple[Reals, Reals], tolerance: float, time_limit: float
) -> PeerResult:
    result = _presolve(executable, problem, box, tolerance, time_limit)
    given_fixed = np.isnan(result.lower) & (box[0] == box[1])
    result.lower[given_fixed] = result.upper[given_fixed] = box[0][given_fixed]
    removed = np.flatnonzero(np.isnan(result.lower))
    if result.status is Status.INFEASIBLE or not removed.size:
        return result
    watched = _with_witnesses(problem, box, removed)
    again = _presolve(executable, watched, (watched.lower, watched.upper), tolerance, time_limit)
    values = np.where(np.isnan(again.lower[removed]), again.lower[len(problem.lower) :], np.nan)
    result.lower[removed] = result.upper[removed] = np.where(np.isfinite(values), values, np.nan)
    return result


def _with_witnesses(
    problem: Problem, box: tuple[Reals, Reals], columns: NDArray[np.intp]
) -> Problem:
    """Add a free y >= x for each of these columns x, which gives nothing to propagate on x.

    PaPILO drops the columns that it fixes, but y stays, and its lower bound is then x's value.
    The postsolve archive has the values too, but postsolving needs a feasible point, or the
    builds with assertions abort.
    """
    count, free = len(columns), np.full(len(columns), np.inf)
    picked = scipy.sparse.eye_array(len(problem.lower), format="csr")[columns]
    blocks: Any = [[problem.matrix, None], [-picked, scipy.sparse.eye_array(count)]]
    return Problem(
        scipy.sparse.block_array(blocks),
        np.append(problem.lhs, np.zeros(count)),
        np.append(problem.rhs, free),
        np.append(box[0], -free),
        np.append(box[1], free),
        np.append(problem.integer, np.zeros(count, np.bool_)),
    )


def _presolve(
    executable: str, problem: Problem, box: tuple[Reals, Reals], tolerance: float, time_limit: float
) -> PeerResult:
    settings = _SETTINGS | dict.fromkeys(_other_presolvers(executable, time_limit), 0)
    lines = [f"{name} = {value}\n" for name, value in settings.items()]
    lower, upper = np.full((2, len(problem.lower)), np.nan)
    with system.scratch_folder() as scratch:
        folder = Path(scratch)
        # Without a cost, a column that has lost its rows would be missing from the output.
        write_plain_mps(folder / "in.mps", problem, *box, cost=1)
        (folder / "in.set").write_text("".join(lines) + f"numerics.feastol = {tolerance!r}\n")
        arguments = ["presolve", "-f", "in.mps", "-p", "in.set", "-r", "out.mps"]
        log = _run(executable, arguments, folder, time_limit)
        ending = re.search(rf"(?:{_INFEASIBLE}|presolving finished) after ([\d.]+) seconds", log)
        if ending and _INFEASIBLE in log:
            return PeerResult(Status.INFEASIBLE, lower, upper, float(ending[1]))
        if not ending or not (folder / "out.mps").exists():
            raise PeerError("crashed", f"PaPILO wrote no reduced model: {_last_line(log)}")
        _read_bounds(folder / "out.mps", lower, upper)
    lower, upper = with_infinities(lower), with_infinities(upper)
    return PeerResult(Status.CONVERGED, lower, upper, float(ending[1]))


@cache
def _other_presolvers(executable: str, time_limit: float) -> list[str]:
    """The list differs between versions, and a setting that PaPILO lacks only draws a warning."""
    with system.scratch_folder() as scratch:
        tiny = Problem([[1, 1]], 0, 1, 0, 1)
        write_plain_mps(Path(scratch, "in.mps"), tiny, tiny.lower, tiny.upper)
        arguments = ["presolve", "-f", "in.mps", "--print-params"]
        log = _run(executable, arguments, Path(scratch), time_limit)
    switches = re.findall(r"(?m)^(\w+\.enabled) =", log)
    if "propagation.enabled" not in switches:
        raise PeerError("crashed", f"PaPILO lists no presolver 'propagation': {_last_line(log)}")
    return [name for name in switches if name != "propagation.enabled"]


def _read_bounds(path: Path, lower: Reals, upper: Reals) -> None:
    """By hand, because SCIP's reader would round the bounds and refuses an empty model."""
    parts = re.split(r"\n([A-Z]+)", path.read_text())
    sections = dict(zip(parts[1::2], parts[2::2], strict=True))
    if "ENDATA" not in sections:
        raise PeerError("crashed", "PaPILO's reduced model is cut off")
    kept = list(map(column_of, set(re.findall(r"\n +(c\d+) ", sections.get("COLUMNS", "")))))
    lower[kept], upper[kept] = 0, np.inf
    for line in sections.get("BOUNDS", "").strip().splitlines():
        kind, _, name, *value = line.split()
        j = column_of(name)
        if kind in ("LO", "LI", "FX", "MI", "FR"):
            lower[j] = -np.inf if kind in ("MI", "FR") else float(value[0])
        if kind in ("UP", "UI", "FX", "PL", "FR"):
            upper[j] = np.inf if kind in ("PL", "FR") else float(value[0])
        if kind == "BV":
            lower[j], upper[j] = 0, 1


def _run(executable: str, arguments: list[str], folder: Path | None, time_limit: float) -> str:
    try:
        done = subprocess.run(
            [executable, *arguments],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            errors="replace",
            timeout=min(time_limit, 1e6),
        )
    except subprocess.TimeoutExpired:
        raise PeerError("timed out", f"PaPILO did not finish in {time_limit:g} s") from None
    except OSError as error:
        if error.errno is None:  # a signal handler's, such as TimeoutError
            raise
        raise PeerError("crashed", f"PaPILO does not start: {error.strerror}") from None
    if done.returncode != 0 and not (done.returncode == 1 and _INFEASIBLE in done.stdout):
        how = system.crash_of(done.returncode) or f"exit status {done.returncode}"
        raise PeerError("crashed", f"PaPILO ended with {how}: {_last_line(done.stdout)}")
    return done.stdout


def _last_line(log: str) -> str:
    return log.strip().rpartition("\n")[2][:200] or "no output"
