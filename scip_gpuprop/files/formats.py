"""The formats of models, and where a model's text comes from."""

import lzma
import re
import shutil
import sys
import zipfile
import zlib
from pathlib import Path

from ..errors import ReadError
from ..options import FORMATS
from .checks import FaultError, Text
from .text import PACKERS, require_small, split_name, unpacked

READABLE = (*FORMATS, "nl", "fzn", "osil", "pip", "cnf", "wbo", "smps", "zpl")
SUFFIXES = tuple(f".{name}" for name in READABLE)
WRITABLE_SUFFIXES = tuple(f".{name}" for name in FORMATS)

STANDARD_INPUT = Path("-")

# zipfile passes on what its decompressors raise. That of bzip2 raises OSError.
_FAULTS_OF_ARCHIVES = (
    *(zipfile.BadZipFile, zlib.error, lzma.LZMAError),
    *(EOFError, OSError, OverflowError, RuntimeError, ValueError),
)

_NL_HEAD = rb"[ \t]*\d[^\n]*\n[ \t]*\d+[ \t]+\d+[ \t]+\d+"
_SIGNATURES = {
    "cip": rb"\A(#.*\n|\s)*STATISTICS",
    "mps": rb"(?im)^[ \t]*ROWS:?[ \t]*\n(\*.*\n|[ \t]*\n)*[ \t]*[NLGE][ \t]",
    "wbo": rb"\A(\*.*\n)*soft: *+\d* *;",
    "opb": rb"\A(\* *#variable=|(\*.*\n)*(min:)?[ \t]*[-+]?\d+ ~?x\d+ [^:]*;)",
    "nl": rb"\Ag" + _NL_HEAD,
    "cnf": rb"\A(c.*\n|\n)*p[ \t]+cnf[ \t]",
    "osil": rb"\A\s*(<[?!][^>]*>\s*)*<(\w+:)?osil\b",
    "fzn": rb"\A(%.*\n|\s)*(predicate |array *\[|var [^:;\n]+: *\w+ *[;:=]|(int|float): *\w+ *=)",
}
_LP_HEAD = rb"(?i)\A(\\.*\n|\s)*(min|max|subject to|st\b)"


def describe(suffixes: tuple[str, ...]) -> str:
    return f"{', '.join(suffixes)}, each plain or with {', '.join(PACKERS)}"


def format_of(text: Text, suffix: str) -> str:
    """Tell a format by the name and the text. The LP parser then says if it is none of them."""
    if suffix in WRITABLE_SUFFIXES:
        return suffix[1:]
    head = text[: 2**20]
    for format, signature in _SIGNATURES.items():
        if re.search(signature, head):
            return format
    if suffix == ".gms" and not re.match(_LP_HEAD, head):
        raise FaultError("is a GAMS model, which SCIP cannot read; have GAMS write it as MPS or NL")
    is_lp = re.match(_LP_HEAD, head) and not (suffix == ".zpl" and b";" in head)
    return suffix[1:] if suffix in SUFFIXES and not is_lp else "lp"


def is_binary_nl(source: Path) -> bool:
    return bool(re.match(b"b" + _NL_HEAD, next(unpacked(source, 2**12), b"")))


def rereadable(path: Path, scratch: Path) -> tuple[Path, Path]:
    """Return a regular file with the model, and the name that may tell its format.

    Standard input, a pipe and the member of a ZIP archive are copied to `scratch`.
    """
    source, name = path, path
    if path == STANDARD_INPUT and sys.stdin is None:
        raise FaultError("standard input is closed")
    if path == STANDARD_INPUT or not path.is_file():
        source = scratch / "input"
        with source.open("wb") as copy:
            if path == STANDARD_INPUT:
                shutil.copyfileobj(sys.stdin.buffer, copy)
            else:
                with path.open("rb") as stream:
                    shutil.copyfileobj(stream, copy)
    with source.open("rb") as stream:
        if stream.read(4) not in (b"PK\x03\x04", b"PK\x05\x06"):
            return source, name
    try:
        with zipfile.ZipFile(source) as archive, (scratch / "member").open("wb") as copy:
            member = _only_model(path, archive)
            require_small(path, member.file_size)
            with archive.open(member) as content:
                shutil.copyfileobj(content, copy)
    except (ReadError, TimeoutError):  # the latter is a signal handler's
        raise
    except _FAULTS_OF_ARCHIVES as error:
        raise ReadError(f"{path}: the ZIP archive cannot be unpacked ({error})") from None
    return scratch / "member", Path(member.filename)


def _only_model(path: Path, archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    files = [
        each
        for each in archive.infolist()
        if not each.is_dir() and not Path(each.filename).name.startswith(".")  # as macOS adds
    ]

    def named(suffixes: tuple[str, ...]) -> list[zipfile.ZipInfo]:
        return [each for each in files if split_name(Path(each.filename))[1] in suffixes]

    models = named(WRITABLE_SUFFIXES) or named(SUFFIXES) or files
    if len(models) != 1:
        names = ", ".join(each.filename for each in models[:5]) or "nothing"
        raise ReadError(f"{path}: must hold one model, but holds {names}")
    return models[0]
