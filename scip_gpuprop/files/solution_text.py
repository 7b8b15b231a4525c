"""The names and values in a solution file of SCIP, HiGHS, Gurobi or MIPLIB, or in a table."""

import json
import re
from collections.abc import Container, Iterator
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from ..errors import ReadError
from .text import read_text, unpacked
from .value_lists import Entry, Line, entries_in, number_in

_SCIP_HEADERS = "=obj=", "objective value:", "solution status:"
_VALUE_HEADERS = "=obj=", "objective value:", "# objective value ="  # a solution has one
_NO_SOLUTION = "no solution available", "=infeas="
_HIGHS_COLUMNS = re.compile(r"# Columns\s+(-?)\d")
_HIGHS_END = re.compile(r"# (Rows|Dual solution|Basis)")

_UNREAD_FORMATS = {
    "CPLEX's format": r"<CPLEXSolutions?\b",
    "XML": r"\A\s*<(\?xml|osrl)\b",
    "Cbc's format": r"\A\s*\w[^\n]* - objective value ",
    "GLPK's format": r"\A\s*(c )?Problem:.*\n\s*(c )?Rows:",
    "HiGHS's old style": r"\A\s*\d+ \d+ : Number of columns",
    "lp_solve's format": r"(?m)^Actual values of the variables",
    "MOSEK's format": r"(?m)^PROBLEM STATUS +:",
    "Xpress's format": r"\ANAME\b.*\n +C +\S+ +\S",
    "AMPL's format": r"(?m)^Options\n\d+\n\d+\n",
}
_WORKBOOKS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


class SolutionText(NamedTuple):
    entries: list[Entry]
    omits_zeros: bool
    """Whether the program that writes this format leaves the zeros out."""


def parse_solution(path: Path, names: Container[str]) -> SolutionText:
    """`names` are the model's. They settle what is a comment, and where a name ends."""
    try:
        text = read_text(path)
    except ReadError:
        if path.is_file() and next(unpacked(path, 4), b"") in _WORKBOOKS:
            raise ReadError(f"{path}: is a workbook or a ZIP archive; save it as CSV") from None
        raise
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip()]
    try:
        if re.match(r'\s*\{\s*"', text):
            return SolutionText(_gurobi_json(text), omits_zeros=True)
        if re.search(r"(?m)^[ \t]*# (Primal solution values|Columns +-?\d+( sparse)? *$)", text):
            return _highs_raw(_stripped(lines), names)
        if re.search(r"(?m)^[ \t]*Columns\s+Index\s+Status\b", text):
            return SolutionText(list(_highs_pretty(_stripped(lines))), omits_zeros=False)
        for format, signature in _UNREAD_FORMATS.items():
            if re.search(signature, text[: 2**12]):
                raise ValueError(
                    f"is in {format}, which cannot be read; list a name and a value on each line"
                )
        return _listing(lines, names)
    except ValueError as error:
        raise ReadError(f"{path}: {error}") from None


def _stripped(lines: list[Line]) -> list[Line]:
    return [(number, line.strip()) for number, line in lines]


def _listing(lines: list[Line], names: Container[str]) -> SolutionText:
    listed: list[Line] = []
    has_header = has_value = False
    for number, line in lines:
        if (words := line.split())[0] not in names:
            heading = " ".join(words).lower()
            if heading.startswith(_NO_SOLUTION):
                raise ValueError(f"line {number}: says that there is no solution")
            if heading.startswith(_VALUE_HEADERS):
                if has_value and listed:
                    raise ValueError(f"line {number}: begins a second solution; keep only one")
                has_value = True
            has_header |= (is_header := heading.startswith(_SCIP_HEADERS))
            is_comment = heading.startswith("#") and re.split("[,;]", words[0])[0] not in names
            if is_header or is_comment:
                continue
        listed.append((number, line))
    return SolutionText(entries_in(listed, names), has_header)


def _highs_raw(lines: list[Line], names: Container[str]) -> SolutionText:
    """Of improving solutions the last counts. Rows and dual values may have the columns' names."""
    primal = list(takewhile(lambda each: not each[1].startswith(("# Dual sol", "# Basis")), lines))
    for place in reversed(range(len(primal))):
        if heading := _HIGHS_COLUMNS.match(primal[place][1]):
            listed = takewhile(lambda each: not _HIGHS_END.match(each[1]), primal[place + 1 :])
            entries = _listing(list(listed), names).entries  # a sparse one has indices too
            return SolutionText([Entry(*each[:3]) for each in entries], bool(heading[1]))
    raise ValueError("holds no solution")


def _highs_pretty(lines: list[Line]) -> Iterator[Entry]:
    first = next(place for place, (_, line) in enumerate(lines) if "Index" in line.split())
    for number, line in lines[first + 1 :]:
        if not line[0].isdigit():
            return
        fields = line.split()[1:]
        has_status = bool(fields) and fields[0].isalpha() and fields[0].isupper()
        if len(fields) < 4 + has_status:
            raise ValueError(f"line {number}: needs two bounds, a value and a name")
        place = f"line {number}"
        yield Entry(place, fields[-1], number_in(place, fields[-1], fields[2 + has_status]))


def _gurobi_json(text: str) -> list[Entry]:
    try:
        listed = [(str(each["VarName"]), str(each["X"])) for each in json.loads(text)["Vars"]]
    except (KeyError, TypeError, RecursionError):
        raise ValueError("holds no solution: it needs Vars, each with VarName and X") from None
    return [
        Entry(f"entry {n}", name, number_in(f"entry {n}", name, value))
        for n, (name, value) in enumerate(listed, 1)
    ]
