"""From files to models and problems.

Our own parsers turn an LP or MPS file into a canonical text, from which SCIP builds the model.
"""

import mmap
import os
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from pyscipopt import Model

from .. import _core
from .._system import system
from .._text import quoted
from ..errors import ReadError, ReadWarning
from ..libscip import originals
from ..libscip.messages import ScipError, call_scip
from ..options import require_choice
from ..problem import Problem
from .checks import CHECKS, FaultError
from .encodings import assuming
from .formats import (
    READABLE,
    STANDARD_INPUT,
    SUFFIXES,
    describe,
    format_of,
    is_binary_nl,
    rereadable,
)
from .indicators import add_indicators
from .scip_readers import read_with_scip
from .text import NAME_THE_ENCODING, copy_as_utf8, read_text, require_file, split_name, unpacked


def read(
    path: str | os.PathLike[str], format: str | None = None, *, encoding: str | None = None
) -> Problem:
    """Read the objective, the linear constraints and the bounds of a model.

    Parameters
    ----------
    path
        A model in UTF-8, UTF-16 or a legacy encoding: plain, packed by gzip, bzip2 or xz, or alone
        in a ZIP archive. "-" is standard input. `Problem.skipped` counts its other constraints.
    format
        "mps", "lp", "opb", "cip", "nl", "fzn", "osil", "pip", "cnf", "wbo", "smps" or, if SCIP was
        built with ZIMPL, "zpl". Default: as the extension and the text say.
    encoding
        That of a text which is not UTF-8, such as "cp1252". Default: a guess by chardet.

    Raises
    ------
    ReadError
        If it holds no usable model. The message names the file and the cause.

    Warns
    -----
    ReadWarning
        For text that is ignored, or that solvers read in different ways.
    """
    with assuming(encoding):
        model = read_model(Path(path), format)
    try:
        return problem_from(model, Path(path))
    finally:
        model.freeProb()


def problem_from(model: Model, path: Path) -> Problem:
    try:
        return Problem.from_model(model)
    except ValueError as error:
        raise ReadError(f"{path}: {error}") from None


def read_model(path: Path, format: str | None = None) -> Model:
    """Return the whole model, with its output hidden."""
    with system.scratch_folder() as folder:
        return rereader(path, format, Path(folder))()


def rereader(path: Path, format: str | None, scratch: Path) -> Callable[[], Model]:
    """Return a function that reads the model, even a piped one, for as long as `scratch` lasts."""
    if format is not None:
        require_choice("format", format, READABLE)
    if path != STANDARD_INPUT:
        require_file(path)
    with _errors_named(path, scratch):
        source, name = rereadable(path, scratch)
    return partial(_read, path, source, name, format, scratch)


@contextmanager
def _errors_named(path: Path, scratch: Path) -> Iterator[None]:
    try:
        yield
    except (FaultError, ScipError, ValueError) as error:
        cause = re.sub(rf"{re.escape(str(scratch))}[/\\][\w.]+", lambda _: str(path), str(error))
        raise ReadError(f"{path}: {cause.removeprefix(f'{path}: ')}") from None
    except TimeoutError:  # a signal handler's
        raise
    except OSError as error:
        cause = (
            str(error.strerror)
            if error.filename == str(path)
            else f"cannot be unpacked in {scratch}: {error.strerror}"
        )
        raise ReadError(f"{path}: {cause}") from None


def _read(path: Path, source: Path, name: Path, format: str | None, scratch: Path) -> Model:
    model = Model()
    model.hideOutput()
    with _errors_named(path, scratch):
        found, doubts = _load(model, source, name, format, scratch)
    if model.getNVars() == 0:
        raise ReadError(f"{path}: holds no variables, so it is no model")
    if found not in ("mps", "cip", "smps"):  # which state a name
        model.setProbName(re.sub(r"[^\w.-]", "_", split_name(name)[0], flags=re.ASCII))
    for doubt in doubts:
        warnings.warn(f"{path}: {doubt}", ReadWarning, stacklevel=4)
    return model


def _load(
    model: Model, source: Path, name: Path, format: str | None, scratch: Path
) -> tuple[str, list[str]]:
    """Return the format, and the warnings."""
    clean, guess = scratch / "text", None
    with clean.open("w+b") as stream:
        if format in (None, "nl") and is_binary_nl(source):
            stream.writelines(unpacked(source, 2**20))
            format = "nl"
        else:
            guess = copy_as_utf8(source, stream)
        if stream.tell() == 0:
            raise FaultError("is empty")
    doubt = f"is not in UTF-8, and is read as {guess}; if that is wrong, {NAME_THE_ENCODING}"
    try:
        format, doubts = _parse(model, clean, name, format, is_in_place=source == name)
    except (FaultError, ScipError, _core.ParseError) as error:
        raise FaultError(f"{error} (the file {doubt})" if guess else str(error)) from None
    named: list[Any] = [*model.getVars(), *model.getConss(False)] if guess else []
    is_in_doubt = not all(each.name.isascii() for each in named)
    return format, [doubt, *doubts] if is_in_doubt else doubts


def _parse(
    model: Model, clean: Path, name: Path, format: str | None, is_in_place: bool
) -> tuple[str, list[str]]:
    canonical, suffix = None, split_name(name)[1]
    with clean.open("rb") as stream, mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as text:
        may_be_pip = format is None and suffix == ".pip"  # which is LP with polynomials
        format = format or format_of(text, suffix)
        try:
            if format in ("lp", "mps"):
                canonical = _core.canonical(np.frombuffer(text, np.uint8), format == "lp")
        except _core.ParseError:
            if not may_be_pip:
                raise
            format = "pip"
        if format in CHECKS:
            CHECKS[format](text)
    clean = clean.replace(clean.with_name(f"model.{format}"))
    if canonical is None:
        return format, read_with_scip(model, clean, name if is_in_place else None)
    canonical.write_to(clean.write_bytes)
    call_scip(lambda: model.readProblem(str(clean)))
    originals.set_left_sides(model, canonical.ranges())
    rows = dict(canonical.rows())
    add_indicators(model, canonical.indicators(), rows)
    originals.rename(model, canonical.columns(), rows.items())
    model.addObjoffset(canonical.offset)
    return format, canonical.warnings


def model_files(paths: Iterable[Path]) -> list[Path]:
    """Replace each folder by the models in it, in order of name."""
    files = []
    for path in paths:
        if not path.is_dir():
            files.append(path)
            continue
        found = sorted(p for p in path.iterdir() if split_name(p)[1] in SUFFIXES and not p.is_dir())
        if not found:
            raise ReadError(f"{path}: holds no models; the formats are {describe(SUFFIXES)}")
        files += found
    return files


def read_settings(path: Path, model: Model) -> None:
    """Apply a SCIP settings file. SCIP itself would only warn of a parameter that it lacks."""
    text, known = read_text(path), model.getParams()
    for number, line in enumerate(text.split("\n"), 1):
        name = line.split("#")[0].split("=")[0].strip()
        if name and name not in known:
            raise ReadError(f"{path}: line {number}: unknown parameter {quoted(name)}")
    with system.scratch_folder() as scratch:
        clean = Path(scratch, "settings.set")
        clean.write_text(text, encoding="utf-8")
        try:
            call_scip(lambda: model.readParams(str(clean)), trust_return=False)
        except ScipError as error:
            raise ReadError(f"{path}: {error}".replace(str(clean), path.name)) from None
