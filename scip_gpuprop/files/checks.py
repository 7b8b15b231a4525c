"""The faults that SCIP's OPB and CIP readers pass over in silence: NaN, and a missing end.

Each check takes the whole text, memory-mapped, and raises `FaultError`.
"""

import mmap
import re

Text = bytes | mmap.mmap


class FaultError(Exception):
    def __init__(self, cause: str, text: Text | None = None, position: int = 0) -> None:
        if text is not None:
            steps = range(0, position, 2**24)
            line = 1 + sum(text[at : min(at + 2**24, position)].count(b"\n") for at in steps)
            cause = f"line {line}: {cause}"
        super().__init__(cause)


def _refuse_nan(text: Text, comment: bytes) -> None:
    for match in re.finditer(rb"[nN][aA][nN](?![^\s;<>=+\-,\])])(?![ \t]*:)", text):
        before = text[text.rfind(b"\n", 0, match.start()) + 1 : match.start()]
        stands_alone = before[-1:] in b" \t=<>+-:[(,"
        if stands_alone and not re.search(comment, before):
            raise FaultError("NaN stands where a number must", text, match.start())


def _last_lines(text: Text, comment: bytes) -> bytes:
    return re.sub(comment + rb"[^\n]*", b"", text[-(2**16) :]).rstrip()


def check_opb(text: Text) -> None:
    _refuse_nan(text, rb"^\*")
    if not _last_lines(text, rb"(?m)^\*").endswith(b";"):
        raise FaultError("does not end with ';', so it is cut off or no OPB model")
    if declared := re.match(rb"\*[^\n]*#constraint= *(\d+)", text):
        found = sum(bool(part[1]) for part in re.finditer(rb"(?m)^\*[^\n]*|(=[^;]*;)", text))
        if found < int(declared[1]):
            raise FaultError(f"has {found} of its {int(declared[1])} constraints, so it is cut off")


def check_cip(text: Text) -> None:
    _refuse_nan(text, rb"^#|^\s*Problem name|<[^>=]*$")
    if not _last_lines(text, rb"(?m)^#").endswith(b"END"):
        raise FaultError("has no END line, so it is cut off or no CIP model")
