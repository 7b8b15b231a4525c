"""The formats of models, and where a model's text comes from."""

import re
import shutil
import sys
import zipfile
import zlib
from pathlib import Path

from ..errors import ReadError
from ..options import FORMATS
from .checks import Text
from .text import PACKERS, require_small, split_name

SUFFIXES = tuple(f".{name}" for name in FORMATS)
DESCRIPTION = f"{', '.join(SUFFIXES)}, each plain or with {', '.join(PACKERS)}"

STANDARD_INPUT = Path("-")


def format_of(text: Text) -> str:
    """Tell a format by its text. The LP parser then says if it is none of them."""
    head = text[: 2**20]
    if re.match(rb"\s*(#.*\s*)*STATISTICS", head):
        return "cip"
    if re.search(rb"(?im)^[ \t]*ROWS:?[ \t]*\n(\*.*\n|[ \t]*\n)*[ \t]*[NLGE][ \t]", head):
        return "mps"
    is_opb = re.match(rb"\* *#variable=|(\*.*\n)*(min:)?[ \t]*[-+]?\d+ ~?x\d+ [^:]*;", head)
    return "opb" if is_opb else "lp"


def rereadable(path: Path, scratch: Path) -> tuple[Path, Path]:
    """Return a regular file with the model, and the name that may tell its format.

    Standard input, a pipe and the member of a ZIP archive are copied to `scratch`.
    """
    source, name = path, path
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
            with archive.open(member) as unpacked:
                shutil.copyfileobj(unpacked, copy)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise ReadError(f"{path}: the ZIP archive cannot be unpacked ({error})") from None
    return scratch / "member", Path(member.filename)


def _only_model(path: Path, archive: zipfile.ZipFile) -> zipfile.ZipInfo:
    files = [
        each
        for each in archive.infolist()
        if not each.is_dir() and not Path(each.filename).name.startswith(".")  # as macOS adds
    ]
    models = [each for each in files if split_name(Path(each.filename))[1] in SUFFIXES] or files
    if len(models) != 1:
        names = ", ".join(each.filename for each in models[:5]) or "nothing"
        raise ReadError(f"{path}: must hold one model, but holds {names}")
    return models[0]
