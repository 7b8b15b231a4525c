"""The faults that SCIP's own readers pass over in silence: NaN, and a missing end.

Each check takes the whole text, memory-mapped, and raises `FaultError`. No pattern may try a part
of the text again and again, since a line can be as long as the file.
"""

import mmap
import re
from collections.abc import Callable

Text = bytes | mmap.mmap

_NAN = re.compile(rb"[nN][aA][nN](?<![^\s=<>+\-:\[(,]...)(?![^\s;<>=+\-,\])])(?![ \t]*:)")


class FaultError(Exception):
    def __init__(self, cause: str, text: Text | None = None, position: int = 0) -> None:
        if text is not None:
            steps = range(0, position, 2**24)
            line = 1 + sum(text[at : min(at + 2**24, position)].count(b"\n") for at in steps)
            cause = f"line {line}: {cause}"
        super().__init__(cause)


def _refuse_nan(text: Text, ignored: bytes) -> None:
    """`ignored` matches the comments and the names in a line."""
    end = 0
    while found := _NAN.search(text, end):
        end = text.find(b"\n", found.end()) + 1 or len(text)
        line = text[text.rfind(b"\n", 0, found.start()) + 1 : end]
        if _NAN.search(re.sub(ignored, b"<", line)):
            raise FaultError("NaN stands where a number must", text, found.start())


def _last_lines(text: Text, comment: bytes) -> bytes:
    return re.sub(comment + rb"[^\n]*", b"", text[-(2**16) :]).rstrip()


def check_opb(text: Text) -> None:
    _refuse_nan(text, rb"^\*.*")
    if not _last_lines(text, rb"(?m)^\*").endswith(b";"):
        raise FaultError("does not end with ';', so it is cut off or no OPB model")
    if declared := re.match(rb"\*[^\n]*#constraint= *(\d+)", text):
        found = sum(bool(part[1]) for part in re.finditer(rb"(?m)^\*[^\n]*|(=[^;]*)", text))
        if found < int(declared[1]):
            raise FaultError(f"has {found} of its {int(declared[1])} constraints, so it is cut off")


def check_cip(text: Text) -> None:
    _refuse_nan(text, rb"^#.*|^\s*Problem name.*|<[^>=]*")
    if not _last_lines(text, rb"(?m)^#").endswith(b"END"):
        raise FaultError("has no END line, so it is cut off or no CIP model")


def check_pip(text: Text) -> None:
    _refuse_nan(text, rb"\\.*")
    if not re.search(rb"(?i)(^|\s)end$", _last_lines(text, rb"\\")):
        raise FaultError("has no End line, so it is cut off or no PIP model")


def check_fzn(text: Text) -> None:
    items = (each[1] or b"" for each in re.finditer(rb"%[^\n]*|\b(solve\b[^;]*;?)", text))
    goal = re.compile(rb"\b(satisfy|minimize|maximize)\b")
    if not any(item.endswith(b";") and goal.search(item) for item in items):
        raise FaultError("has no solve item, so it is cut off or no FlatZinc model")


def check_cnf(text: Text) -> None:
    header = re.search(rb"(?m)^p\s+cnf\s+\d+\s+(\d+)", text)
    if not header:
        raise FaultError("has no line 'p cnf', so it is no CNF model")
    ends = re.compile(rb"(?m)^c[^\n]*|(?<!\S)(0)(?!\S)").finditer(text, header.end())
    if (found := sum(bool(end[1]) for end in ends)) < int(header[1]):
        raise FaultError(f"has {found} of its {int(header[1])} clauses, so it is cut off")


def check_nl(text: Text) -> None:
    """A text that ends between two segments is a valid model, though another one."""
    header = [line.split(b"#")[0].split() for line in text[: 2**16].split(b"\n")[:10]]
    is_whole = len(header) == 10 and len(header[1]) >= 3 and len(header[7]) >= 2
    if not (is_whole and all(map(bytes.isdigit, header[1][:3] + header[7][:2]))):
        raise FaultError("has no header of ten lines, so it is cut off or no NL model")
    if text[:1] == b"b":
        return
    if nan := re.search(rb"(?im)^(n|[-+\d. \te]+[ \t])[-+]?nan\b", text):
        raise FaultError("NaN stands where a number must", text, nan.start())
    declared = sum(map(int, header[7][:2]))
    found = sum(int(segment[1]) for segment in re.finditer(rb"\n[JG]\d+[ \t]+(\d+)", text))
    if found < declared:
        raise FaultError(f"has {found} of its {declared} non-zeros, so it is cut off")


def check_osil(text: Text) -> None:
    if not re.search(rb"</(\w+:)?osil\s*>", text[-(2**16) :]):
        raise FaultError("has no </osil>, so it is cut off or no OSiL model")
    if nan := re.search(
        rb"""(?i)(\b(lb|ub|value|coef|constant)=["']|<(el|coef)\b[^<>]*>)nan\b""", text
    ):
        raise FaultError("NaN stands where a number must", text, nan.start())


CHECKS: dict[str, Callable[[Text], None]] = {
    "cip": check_cip,
    "cnf": check_cnf,
    "fzn": check_fzn,
    "nl": check_nl,
    "opb": check_opb,
    "osil": check_osil,
    "pip": check_pip,
    "wbo": check_opb,
}
