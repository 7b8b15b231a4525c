"""The faults that SCIP's readers pass over in silence: bad numbers, lost rows, a missing end.

Each check takes the whole text, memory-mapped, and raises `FaultError`.
"""

import mmap
import re
from collections.abc import Callable

Text = bytes | mmap.mmap


class FaultError(Exception):
    def __init__(self, cause: str, text: Text | None = None, position: int = 0) -> None:
        if text is not None:
            steps = range(0, position, 2**24)
            line = 1 + sum(text[at : min(at + 2**24, position)].count(b"\n") for at in steps)
            cause = f"line {line}: {cause}"
        super().__init__(cause)


_NUMBER = rb"[-+]?+(?:(?:\d++\.?+\d*+|\.\d++)(?:[eE][-+]?+\d++)?+|(?i:inf(?:inity)?+))"
_IS_NUMBER = re.compile(_NUMBER).fullmatch
_NAME = rb"[ \t]++\S++"
_VALUE = rb"[ \t]++" + _NUMBER
_PAIRS = re.compile(rb"(?:%s%s%s(?:%s%s)?+[ \t]*+\n)*+" % (_NAME, _NAME, _VALUE, _NAME, _VALUE))

# Runs of ordinary lines, by section. What they do not match gets a closer look.
_ORDINARY_LINES = {
    b"ROWS": re.compile(rb"(?:[ \t]{1,2}+[LGE][ \t]++[^\s$][^\n]*+\n)*+"),
    b"COLUMNS": _PAIRS,
    b"RHS": _PAIRS,
    b"RANGES": _PAIRS,
    b"BOUNDS": re.compile(rb"(?:%s%s%s%s[ \t]*+\n)*+" % (_NAME, _NAME, _NAME, _VALUE)),
}
_BOUNDS_WITH_VALUE = (b"UP", b"LO", b"FX", b"LI", b"UI", b"SC", b"SI")


def check_mps(text: Text) -> set[str]:
    """Return the names of the free rows, whose entries SCIP is right to ignore."""
    free_rows: set[str] = set()
    section, position, seen = b"", 0, set()
    while position < len(text):
        if section in _ORDINARY_LINES and (run := _ORDINARY_LINES[section].match(text, position)):
            position = run.end()
        end = text.find(b"\n", position)
        line = text[position : max(end, position)]
        fields = line.split()
        if fields and not line.startswith(b"*"):
            if not line[:1].isspace():
                section = fields[0]
                seen.add(section)
                if section == b"ENDATA":
                    return free_rows
            elif section == b"ROWS":
                if len(fields) < 2 or len(fields[0]) > 1 or fields[1].startswith(b"$"):
                    # SCIP would crash on it.
                    raise FaultError("a row needs a type and a name", text, position)
                if fields[0] == b"N":
                    free_rows.update(name.decode() for name in (fields[1], b"_".join(fields[1:])))
            elif section in _ORDINARY_LINES and (bad := _bad_value(section, line, fields)):
                raise FaultError(f"{bad.decode()!r} stands where a number must", text, position)
        position = end + 1 if end >= 0 else len(text)
    if b"ROWS" not in seen:
        raise FaultError("is no MPS model: it has no ROWS section")
    raise FaultError("has no ENDATA line, so it may be cut off")


def _bad_value(section: bytes, line: bytes, fields: list[bytes]) -> bytes | None:
    comments = (i for i, field in enumerate(fields) if i > 1 and field[:1] in b"$*")
    fields = fields[: next(comments, None)]
    if b"'MARKER'" in fields:
        return None
    if section == b"BOUNDS":
        values = fields[-1:] if fields[0] in _BOUNDS_WITH_VALUE else []
    else:
        values = fields[1 + len(fields) % 2 :: 2] or fields  # a set's name may be left out
    # In the fixed format, names may hold blanks and values have their own columns.
    fixed = [field for field in (line[24:36].strip(), line[49:61].strip()) if field]
    aligned = not (line[22:24] + line[36:39] + line[47:49]).strip()
    if aligned and fixed and all(map(_IS_NUMBER, fixed)):
        return None
    return next((value for value in values if not _IS_NUMBER(value)), None)


def _refuse_nan(text: Text, comment: bytes) -> None:
    for match in re.finditer(rb"[nN][aA][nN](?![^\s;<>=+\-,\])])(?![ \t]*:)", text):
        before = text[text.rfind(b"\n", 0, match.start()) + 1 : match.start()]
        stands_alone = before[-1:] in b" \t=<>+-:[(,"
        if stands_alone and not re.search(comment, before):
            raise FaultError("NaN stands where a number must", text, match.start())


def _last_lines(text: Text, comment: bytes) -> bytes:
    return re.sub(comment + rb"[^\n]*", b"", text[-(2**16) :]).rstrip()


def check_lp(text: Text) -> None:
    _refuse_nan(text, rb"\\")
    if re.search(rb"(?i)(^|\s)end$", _last_lines(text, rb"\\")):
        return
    if re.search(rb"(?im)^[ \t]*end[ \t]*$", text):
        return
    if re.search(rb"(?im)^\s*(min|max)(imize|imise|imum)?\b", text):
        raise FaultError("has no End line, so it may be cut off")
    raise FaultError("is no LP model: it has no Minimize or Maximize section")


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


def check_ignored_entries(log: str, free_rows: set[str]) -> None:
    """SCIP only warns of a name that the file has not declared, and drops the entry."""
    warning = r'Warning line (\d+): (\S+) "(.*?)" for (\S+) "(.*?)" ignored'
    for line, _, _, kind, name in re.findall(warning, log):
        if kind == "row" and name not in free_rows:
            raise FaultError(f"line {line}: the row {name!r} is not in the ROWS section")


CHECKS: dict[str, Callable[[Text], set[str] | None]] = {
    ".mps": check_mps,
    ".lp": check_lp,
    ".opb": check_opb,
    ".cip": check_cip,
}
