"""Names that a format can hold."""

import re
import warnings
from collections.abc import Callable
from pathlib import Path

from .. import _core
from .._text import counted

_LONGEST = 200
_IS_ODD_IN_LP = re.compile(r"^[(;]|[,;]$|/[\d.]|\([^)]*$|^[^(]*\)").search

_FITS: dict[str, Callable[[str], object]] = {
    ".lp": lambda name: _core.is_plain_lp_name(name) and not _IS_ODD_IN_LP(name),
    ".mps": re.compile(r"(?!'MARKER'$|gpuprop#)[^\s$*]\S*").fullmatch,
    ".cip": re.compile(r"[^<>\n]+").fullmatch,
    ".opb": re.compile(r"x\d+").fullmatch,
}


def fitting_names(path: Path, suffix: str, names: list[str], what: str) -> list[str]:
    """Return unique names, with a warning for those that had to change."""
    fits, result, kept = _FITS[suffix], list(names), set[str]()
    changing = []
    for place, name in enumerate(names):
        if name not in kept and len(name.encode()) <= _LONGEST and fits(name):
            kept.add(name)
        else:
            changing.append(place)
    for place in changing:
        stem = (
            re.sub(r"[^\w.#]", "_", names[place]).encode()[: _LONGEST - 20].decode(errors="ignore")
        )
        name = f"x{place + 1}" if suffix == ".opb" else stem or f"{what[0]}{place + 1}"
        name, stem, count = (name, name, place) if fits(name) else (f"_{name}", f"_{name}", place)
        while name in kept:
            count += 1
            name = f"x{count}" if suffix == ".opb" else f"{stem}_{count}"
        kept.add(name)
        result[place] = name
    if changed := [place for place in changing if names[place]]:
        some = ", ".join(
            f"{names[place][:60]!r} to {result[place][:60]!r}" for place in changed[:3]
        )
        count_of = counted(len(changed), f"{what} name")
        warnings.warn(
            f"{path}: {count_of} that {suffix} cannot hold changed, such as {some}", stacklevel=2
        )
    return result
