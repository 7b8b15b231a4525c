"""The formats that SCIP parses itself: what is laid out for its readers, and how they are run."""

import re
import subprocess
import sys
from itertools import islice
from pathlib import Path

from pyscipopt import Model

from .._system import system
from ..libscip.messages import call_scip
from .checks import FaultError
from .text import copy_as_utf8, read_text, split_name

_REHEARSAL = """
import sys, pyscipopt
model = pyscipopt.Model()
model.setParam("display/verblevel", 0)
model.readProblem(sys.argv[1])
"""
_MOST_WARNINGS = 5
_SMPS_PARTS = ".cor", ".tim", ".sto"


def read_with_scip(model: Model, clean: Path, name: Path | None) -> list[str]:
    """Read a checked copy, whose suffix is its format, and return the warnings.

    `name` is the user's file, if other files may lie beside it.
    """
    doubts = []
    if clean.suffix == ".nl" and name:
        doubts += _copy_nl_names(clean, name)
    elif clean.suffix == ".smps":
        _copy_smps_parts(clean, name)
    elif clean.suffix == ".fzn":
        _mirror_comparisons(clean)
    elif clean.suffix == ".zpl":
        if "reading/zplreader/changedir" not in model.getParams():
            raise FaultError(
                "is a ZIMPL model, and this build of SCIP has no ZIMPL; "
                "convert it with 'zimpl -t mps FILE'"
            )
        clean = name if name and name.suffix.lower() == ".zpl" else clean  # for its data files
    if clean.suffix != ".opb":
        doubts += rehearse(clean)
    call_scip(lambda: model.readProblem(str(clean)))
    return doubts


def rehearse(clean: Path) -> list[str]:
    """Read it in a process of its own first, since some of the readers crash on bad text.

    That also gives their warnings, which are all that the FlatZinc reader says of a refusal.
    """
    command = [sys.executable, "-P", "-c", _REHEARSAL, str(clean)]
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True)
    if system.crash_of(done.returncode):
        raise FaultError("is corrupt: SCIP's reader crashes on it")
    printed = (done.stdout + done.stderr).decode(errors="replace")
    doubts = list(dict.fromkeys(re.findall(r"WARNING: *+(.*\S)", printed)))
    if done.returncode and doubts and "ERROR: " not in printed:
        raise FaultError(f"SCIP cannot read it: {doubts[-1]}")
    return [f"SCIP warns: {doubt}" for doubt in doubts[:_MOST_WARNINGS]]


def _copy_nl_names(clean: Path, name: Path) -> list[str]:
    """AMPL and Pyomo write the names of the columns and the rows to files of their own."""
    with clean.open("rb") as stream:
        columns, rows, objectives = map(int, list(islice(stream, 2))[1].split()[:3])
    doubts = []
    for suffix, counts in ((".col", [columns]), (".row", [rows, rows + objectives])):
        beside = name.with_name(split_name(name)[0] + suffix)
        if not beside.is_file():
            continue
        names = [line.strip() for line in read_text(beside).split("\n") if line.strip()]
        if len(names) in counts:
            clean.with_suffix(suffix).write_bytes("\n".join([*names, ""]).encode())
        else:
            doubts.append(f"{beside.name} is ignored: it has {len(names)} names, not {counts[-1]}")
    return doubts


def _copy_smps_parts(clean: Path, name: Path | None) -> None:
    if name is None:
        raise FaultError("names other files, so it cannot come from a pipe or an archive")
    listed = [line.strip() for line in read_text(clean).split("\n") if line.strip()]
    parts = {split_name(Path(line))[1]: name.parent / line for line in listed}
    for suffix in _SMPS_PARTS:
        if suffix not in parts:
            raise FaultError(f"names no {suffix} file")
        with clean.with_suffix(suffix).open("w+b") as stream:
            copy_as_utf8(parts[suffix], stream)
            stream.seek(max(0, stream.tell() - 2**16))
            if not re.search(rb"(?m)^ENDATA", stream.read()):
                raise FaultError(f"{parts[suffix].name} has no ENDATA, so it is cut off")
    stem = clean.stem if "/" in str(clean) else clean.with_suffix("")  # SCIP knows no backslash
    clean.write_bytes("".join(f"{stem}{suffix}\n" for suffix in _SMPS_PARTS).encode())


def _mirror_comparisons(clean: Path) -> None:
    """SCIP 10.0 reads ``int_le(a, b)`` and its like as never true, but ``int_ge(b, a)`` rightly."""
    text = re.sub(rb'("[^"\n]*")|%[^\n]*', rb"\1", clean.read_bytes())
    comparison = rb"\b(constraint\s+(?:int|bool|float))_l([et])(\s*)\(([^,()]+),([^,()]+)\)"
    clean.write_bytes(re.sub(comparison, rb"\1_g\2\3(\5,\4)", text))
