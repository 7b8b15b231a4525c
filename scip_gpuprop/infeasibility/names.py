"""The names of rows: patterns that pick some, and the families that they form."""

import fnmatch
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import takewhile

import numpy as np

from .._arrays import Flags

_NAMES_IN_ERRORS = 5
_STEM = re.compile(r"[^\d\[({]*(?=[\d\[({])|.*[_.:,-]|.*", re.DOTALL)
_TOKEN = re.compile(r"[^\W_]+|.", re.DOTALL)


def matching(names: Sequence[str], pattern: str) -> Flags:
    """Brackets stand for themselves if any name matches so, as in ``cover[3,*]``."""
    if not isinstance(pattern, str):
        raise TypeError(f"a pattern must be a string, not {type(pattern).__name__}")
    for reading in pattern.replace("[", "[[]"), pattern:
        fits = re.compile(fnmatch.translate(reading)).match
        if (found := np.array([fits(name) is not None for name in names], np.bool_)).any():
            return found
    examples = [repr(names[family[0]]) for family in families(names)[:_NAMES_IN_ERRORS]]
    known = f"the model has rows such as {', '.join(examples)}" if names else "the model has none"
    raise ValueError(f"no row matches {pattern!r}; {known}")


def matching_any(names: Sequence[str], patterns: str | Iterable[str]) -> Flags:
    found = np.zeros(len(names), np.bool_)
    for pattern in [patterns] if isinstance(patterns, str) else patterns:
        found |= matching(names, pattern)
    return found


def families(names: Sequence[str]) -> list[list[int]]:
    """Group the places of the names, and put the largest group first.

    A family shares all up to the first digit or bracket, or else up to the last separator.
    """
    members = defaultdict(list)
    for place, name in enumerate(names):
        members[_STEM.findall(name)[0]].append(place)
    return sorted(members.values(), key=len, reverse=True)


def pattern_of(names: Sequence[str]) -> str:
    """Return the words that all begin and end with, around a star."""
    if len(set(names)) == 1:
        return names[0]
    words = [_TOKEN.findall(name) for name in names]
    head = "".join(_common(words)) or _STEM.findall(names[0])[0]
    rests = [_TOKEN.findall(name.removeprefix(head))[::-1] for name in names]
    return f"{head}*{''.join(_common(rests)[::-1])}"


def _common(lists: list[list[str]]) -> list[str]:
    columns = takewhile(lambda words: len(set(words)) == 1, zip(*lists, strict=False))
    return [words[0] for words in columns]
