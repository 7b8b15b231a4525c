"""The encoding of a text that is not UTF-8: the user's word, the file's own, or chardet's guess."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import chain, islice

from .._text import quoted

# Each further candidate makes the guess worse, since a model has few words.
_CANDIDATES = (
    *("utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp1251", "cp850", "cp866"),
    *("cp932", "euc_jis_2004", "iso2022_jp_2", "gb18030", "cp950", "cp949"),
)
_MOST_CHUNKS = 16
_ASCII_WORD = re.compile(rb"(?<!\S)[!-~\xa0]++\s+")  # with no-break spaces, if it is Western

# CPLEX names the encoding in the first line, but by default ISO 8859-1 whatever it is.
_DECLARED = re.compile(rb"[\\*] ?ENCODING=(?!ISO-8859-1\s|UTF)([\w-]+)", re.IGNORECASE)

given_encoding: ContextVar[str | None] = ContextVar("encoding", default=None)


@contextmanager
def assuming(encoding: str | None) -> Iterator[None]:
    """Within it, this takes the place of the guess, for a model and all that is read with it."""
    if encoding is not None and not _is_known(encoding):
        raise ValueError(f"unknown encoding {quoted(encoding)}; name one such as cp1252")
    token = given_encoding.set(encoding or given_encoding.get())
    try:
        yield
    finally:
        given_encoding.reset(token)


def encoding_of(chunks: Iterable[bytes]) -> tuple[str | None, bool]:
    """Return the encoding, or None for binary data, and whether it is a guess."""
    if given := given_encoding.get():
        return given, False
    head = next(chunks := iter(chunks), b"")
    if (declared := _DECLARED.match(head)) and _is_known(declared[1].decode()):
        return declared[1].decode(), False
    import chardet

    # Numbers and keywords would drown the few words that tell.
    telling = (
        chunk for chunk in chain([head], chunks) if not (chunk.isascii() and is_plain(chunk))
    )
    words = _ASCII_WORD.sub(b"", b"".join(islice(telling, _MOST_CHUNKS)))
    guess = chardet.detect(
        words, include_encodings=_CANDIDATES, empty_input_encoding="cp1252", compat_names=False
    )
    return guess["encoding"], True


def is_plain(chunk: bytes) -> bool:
    """UTF-16 without a mark, and ISO 2022, would pass for UTF-8."""
    return b"\0" not in chunk and not (b"\x1b" in chunk and b"\x1b$" in chunk)


def _is_known(encoding: str) -> bool:
    try:
        "a".encode(encoding)
    except (LookupError, ValueError):
        return False
    return True
