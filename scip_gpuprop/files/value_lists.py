"""Lines that each give a variable's value: typed, written by a solver, or saved as a table."""

import csv
import math
import re
import unicodedata
from collections.abc import Container, Iterable
from typing import NamedTuple

from .._text import quoted

_SEPARATORS = ";|=:,\t"  # a line is likeliest to hold the last ones for another reason
_VALUE_TITLES = "value", "values", "val", "solution", "primal", "level", "activity", "x"
_NO_VALUE = "unknown", "invalid"
_LONGEST_NAME = 1024  # in SCIP
_DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+([eE][-+]?\d+)?")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")

Line = tuple[int, str]


class Entry(NamedTuple):
    place: str
    """For messages, such as "line 3"."""
    name: str
    value: float
    """NaN if the file says that it is unknown."""
    has_more: bool = False
    """Whether unexplained text follows the value, as it would with the digits of 1 500."""


class _Header(NamedTuple):
    separator: str
    column: int
    """That of the values."""
    width: int


def entries_in(lines: Iterable[Line], names: Container[str]) -> list[Entry]:
    """The lines before the first name of the model, or the first number, are titles."""
    rows: list[tuple[str, str, list[str]]] = []
    header = None
    for number, line in lines:
        try:
            if not rows and (titles := _header_in(line, names)):
                header = titles
            elif found := _named(line, names, header) or _foreign(line, is_on_top=not rows):
                rows.append((f"line {number}", *found))
        except csv.Error as error:
            raise ValueError(f"line {number}: {error}") from None
    has_commas = any(name in names and "," in fields[0] for _, name, fields in rows)
    return [
        Entry(place, name, number_in(place, name, fields[0], has_commas), _has_more(fields))
        if name in names
        else Entry(place, name, math.nan)
        for place, name, fields in rows
    ]


def number_in(place: str, name: str, text: str, has_commas: bool = False) -> float:
    """In a file that `has_commas`, a mark before three digits may also set off thousands."""
    if text.lower() in _NO_VALUE:
        return math.nan
    if has_commas and _THOUSANDS.fullmatch(text.replace("\u2212", "-")):
        raise ValueError(
            f"{place}: the value {quoted(text)} of {quoted(name)} can be read in two ways; "
            "write all numbers with a decimal point and no mark for thousands"
        )
    if (value := _number(text)) is None:
        instead = text and f", not {quoted(text)}"
        raise ValueError(f"{place}: a number must follow {quoted(name)}{instead}")
    return value


def _number(text: str) -> float | None:
    text = text.replace("\u2212", "-")
    try:
        value = float(text.replace(",", ".") if _DECIMAL_COMMA.fullmatch(text) else text)
    except ValueError:
        return None
    return None if math.isnan(value) else value


def _has_more(fields: list[str]) -> bool:
    return len(fields) > 1 and not fields[1].startswith(("(obj", "#"))


def _cells(line: str, separator: str) -> list[str]:
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _header_in(line: str, names: Container[str]) -> _Header | None:
    first, *rest = line.split()
    if first in names and any(_number(word) is not None for word in rest):
        return None  # a name such as flow[a,x,b] only looks like titles
    for separator in (each for each in ";\t|," if each in line):
        titles = [cell.lower() for cell in _cells(line, separator)]
        if sum(map(bool, titles)) < 2 or any(_number(each) is not None for each in titles):
            continue
        for wanted in _VALUE_TITLES:
            if wanted in titles[wanted == "x" :]:  # in front, it is a variable
                return _Header(separator, titles.index(wanted), len(titles))
    return None


def _named(
    line: str, names: Container[str], header: _Header | None
) -> tuple[str, list[str]] | None:
    """Return the model's name in this line, and the fields from its value on."""
    if header and len(cells := _cells(line, header.separator)) == header.width:
        value = cells.pop(header.column)
        if name := next(filter(None, (_name_in(cell, names) for cell in cells)), None):
            return name, [value or _NO_VALUE[0]]
    first, *rest = line.split()
    if first in names and not (rest and rest[0][0] in _SEPARATORS):
        return first, rest or [""]
    for separator in (each for each in _SEPARATORS if each in line):
        if found := _in_cells(_cells(line, separator), separator, names):
            return found
    return _with_blanks(line.strip(), names)


def _in_cells(
    cells: list[str], separator: str, names: Container[str]
) -> tuple[str, list[str]] | None:
    filled = [cell for cell in cells if cell]
    if (unquoted := separator.join(filled[:-1])) in names:  # such as x[1,2]
        return unquoted, filled[-1:]
    for place, cell in enumerate(filled):
        if (name := _name_in(cell, names)) is None:
            if _number(cell) is None:  # only an index or the value can precede the name
                break
            continue
        rest = filled[place + 1 :]
        if separator == "," and len(rest) > 1 and rest[1].isdigit():
            return name, [", ".join(rest)]  # a decimal comma or a further column: it is refused
        is_reversed = len(cells) == 2 and place == 1
        return name, rest or (filled[:1] if is_reversed else [_NO_VALUE[0]])
    return None


def _name_in(written: str, names: Container[str]) -> str | None:
    """macOS keeps accents apart from their letters, and in fixed MPS a blank becomes "_"."""
    spellings = written, unicodedata.normalize("NFC", written), "_".join(written.split())
    return next((name for name in spellings if name in names), None)


def _with_blanks(line: str, names: Container[str]) -> tuple[str, list[str]] | None:
    """Return the longest such name that begins the line, and the fields after it."""
    for blank in reversed(list(re.finditer(r"\s+", line[:_LONGEST_NAME]))):
        if name := _name_in(line[: blank.start()], names):
            return name, line[blank.end() :].split()
    return None


def _foreign(line: str, is_on_top: bool) -> tuple[str, list[str]] | None:
    """Return the name in a line that has none of the model's, unless it is empty or a title."""
    words = re.findall(rf'[^\s"{_SEPARATORS}]+', line)
    if not words or (is_on_top and all(_number(word) is None for word in words[1:])):
        return None
    name = line.split()[0].rstrip(_SEPARATORS)
    if len(line.split()) == 1 or _number(line.split()[1]) is None:
        separator = next((each for each in _SEPARATORS if each in line), " ")
        name = next(filter(None, _cells(line, separator)), name)
    return name, [""]
