"""From files to models and problems. SCIP's readers parse; this stands in front of them."""

import mmap
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

from pyscipopt import Model

from ..errors import ReadError
from ..libscip.messages import ScipError, call_scip
from ..problem import Problem
from .checks import CHECKS, FaultError, check_ignored_entries
from .text import PACKERS, copy_as_utf8, read_text, require_file, split_name

FORMATS = f"{', '.join(CHECKS)}, each plain or with {', '.join(PACKERS)}"

_ALL_WARNINGS = 5  # display/verblevel


def read(path: str | os.PathLike[str]) -> Problem:
    """Read the linear constraints and the bounds of a model.

    Parameters
    ----------
    path
        An ``.mps``, ``.lp``, ``.opb`` or ``.cip`` file, plain or with ``.gz``, ``.bz2`` or ``.xz``,
        in UTF-8, UTF-16 or Windows-1252. `Problem.skipped` counts its other constraints.

    Raises
    ------
    ReadError
        If it holds no usable model. The message names the file and the cause.
    """
    model = read_model(Path(path))
    try:
        return problem_from(model, Path(path))
    finally:
        model.freeProb()


def problem_from(model: Model, path: Path) -> Problem:
    try:
        return Problem.from_model(model)
    except ValueError as error:
        raise ReadError(f"{path}: {error}") from None


def read_model(path: Path) -> Model:
    """Return the whole model, with its output hidden."""
    require_file(path)
    stem, suffix, _ = split_name(path)
    if suffix not in CHECKS:
        raise ReadError(f"{path}: unknown extension {suffix!r}; the formats are {FORMATS}")
    model = Model()
    model.hideOutput()
    with tempfile.TemporaryDirectory() as scratch:
        clean = Path(scratch, f"model{suffix}")
        try:
            free_rows = _prepare(path, clean)
            if suffix == ".cip":
                _rehearse(clean)
            check_ignored_entries(_parse(model, clean), free_rows)
        except (FaultError, ScipError) as error:
            raise ReadError(f"{path}: {error}".replace(str(clean), path.name)) from None
        except OSError as error:
            raise ReadError(f"{path}: cannot be unpacked in {scratch}: {error.strerror}") from None
    if model.getNVars() == 0:
        raise ReadError(f"{path}: holds no variables, so it is no model")
    if suffix in (".lp", ".opb"):  # these take the name of the file
        model.setProbName(re.sub(r"[^\w.-]", "_", stem, flags=re.ASCII))
    return model


def _prepare(path: Path, clean: Path) -> set[str]:
    with clean.open("w+b") as stream:
        copy_as_utf8(path, stream)
        stream.flush()
        if stream.tell() == 0:
            raise FaultError("is empty")
        with mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as text:
            return CHECKS[clean.suffix](text) or set()


def _rehearse(clean: Path) -> None:
    """Every constraint handler parses its own part of a CIP file, and some crash on bad text."""
    script = "import sys, pyscipopt; pyscipopt.Model().readProblem(sys.argv[1])"
    done = subprocess.run([sys.executable, "-P", "-c", script, clean], capture_output=True)
    if done.returncode < 0:
        raise FaultError("is corrupt: SCIP's reader crashes on it")


def _parse(model: Model, clean: Path) -> str:
    """Return what SCIP had to say while reading."""
    log = clean.with_suffix(".log")
    model.setLogfile(str(log))
    model.setParam("display/verblevel", _ALL_WARNINGS)
    try:
        call_scip(lambda: model.readProblem(str(clean)))
    finally:
        model.resetParam("display/verblevel")
        model.setLogfile(None)
    return log.read_text(encoding="utf-8", errors="replace")


def model_files(paths: Iterable[Path]) -> list[Path]:
    """Replace each folder by the models in it, in order of name."""
    files = []
    for path in paths:
        if not path.is_dir():
            files.append(path)
            continue
        found = sorted(p for p in path.iterdir() if split_name(p)[1] in CHECKS and not p.is_dir())
        if not found:
            raise ReadError(f"{path}: holds no models; the formats are {FORMATS}")
        files += found
    return files


def read_settings(path: Path, model: Model) -> None:
    """Apply a SCIP settings file. SCIP itself would only warn of a parameter that it lacks."""
    text, known = read_text(path), model.getParams()
    for number, line in enumerate(text.split("\n"), 1):
        name = line.split("#")[0].split("=")[0].strip()
        if name and name not in known:
            raise ReadError(f"{path}: line {number}: unknown parameter {name!r}")
    with tempfile.TemporaryDirectory() as scratch:
        clean = Path(scratch, "settings.set")
        clean.write_text(text, encoding="utf-8")
        try:
            call_scip(lambda: model.readParams(str(clean)), trust_return=False)
        except ScipError as error:
            raise ReadError(f"{path}: {error}".replace(str(clean), path.name)) from None
