"""Any text file, packed or not and in any common encoding, as UTF-8 with plain line ends."""

import bz2
import codecs
import gzip
import io
import lzma
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import IO, Any

from ..errors import ReadError
from .encodings import encoding_of, is_plain

NAME_THE_ENCODING = "name the right encoding with --encoding or encoding="

_MOST_BYTES = 256 * 2**30  # unpacked
_MAX_LINE = 2**30
_CHUNK = 2**18  # small enough to stay in the cache through each step

PACKERS: dict[str, Callable[..., Any]] = {".gz": gzip.open, ".bz2": bz2.open, ".xz": lzma.open}
_MAGIC = {b"\x1f\x8b": ".gz", b"BZh": ".bz2", b"\xfd7zXZ\x00": ".xz"}

# Not text, but harmless: no-break spaces from word processors, and DOS's end-of-file mark.
_BLANKS = ("\xa0", "\x1a", "\ufeff")


def split_name(path: Path) -> tuple[str, str, str]:
    """Return the stem, and in lower case the format's suffix and the packer's."""
    packer = path.suffix.lower() if path.suffix.lower() in PACKERS else ""
    inner = Path(path.stem) if packer else path
    return inner.stem, inner.suffix.lower(), packer


def require_file(path: Path, most_bytes: int = _MOST_BYTES) -> None:
    try:
        if path.is_dir():
            raise ReadError(f"{path}: is a folder, not a file")
        require_small(path, path.stat().st_size, most_bytes)
    except FileNotFoundError:
        raise ReadError(f"{path}: no such file") from None
    except TimeoutError:  # a signal handler's
        raise
    except OSError as error:
        raise ReadError(f"{path}: {error.strerror}") from None


def copy_as_utf8(
    path: Path, target: IO[bytes], chunk_size: int = _CHUNK, most_bytes: int = _MOST_BYTES
) -> str | None:
    """Write the file's text to `target`, which is seekable. Return its encoding, if guessed."""
    require_file(path, most_bytes)
    chunks = partial(unpacked, path, chunk_size, most_bytes)
    with suppress(UnicodeError):
        _copy(path, map(_require_plain, chunks()), target, "utf-8")
        return None
    encoding, is_guess = encoding_of(chunks())
    if encoding is None:
        raise ReadError(f"{path}: holds binary data, not text")
    try:
        _copy(path, chunks(), target, encoding)
    except UnicodeError:
        raise ReadError(f"{path}: is not text in {encoding}; {NAME_THE_ENCODING}") from None
    return encoding if is_guess and not encoding.startswith("utf") else None


def _require_plain(chunk: bytes) -> bytes:
    if not is_plain(chunk):
        raise UnicodeError("it only looks like UTF-8")
    return chunk


def _copy(path: Path, chunks: Iterator[bytes], target: IO[bytes], encoding: str) -> None:
    target.seek(0)
    target.truncate()
    target.writelines(text.encode() for text in _decoded(path, chunks, encoding))


def read_text(path: Path) -> str:
    buffer = io.BytesIO()
    copy_as_utf8(path, buffer)
    return buffer.getvalue().decode()


def require_small(path: Path, size: int, most_bytes: int = _MOST_BYTES) -> None:
    if size > most_bytes:
        raise ReadError(f"{path}: is over the limit of {most_bytes >> 30} GiB unpacked")


def unpacked(path: Path, chunk_size: int, most_bytes: int = _MOST_BYTES) -> Iterator[bytes]:
    """The content decides on the packer, since browsers unpack files without renaming them."""
    size = 0
    try:
        with path.open("rb") as raw:
            head = raw.peek(8)
            packer = next((name for magic, name in _MAGIC.items() if head.startswith(magic)), None)
            with PACKERS[packer](raw) if packer else raw as stream:
                while chunk := stream.read(chunk_size):
                    size += len(chunk)
                    require_small(path, size, most_bytes)
                    yield chunk
    except EOFError:
        raise ReadError(f"{path}: the packed data is cut off") from None
    except TimeoutError:  # a signal handler's
        raise
    except (OSError, zlib.error, lzma.LZMAError) as error:
        cause = getattr(error, "strerror", None) or f"the packed data is corrupt ({error})"
        raise ReadError(f"{path}: {cause}") from None


def _decoded(path: Path, chunks: Iterator[bytes], encoding: str) -> Iterator[str]:
    letters = codecs.getincrementaldecoder(encoding)()
    decoder = io.IncrementalNewlineDecoder(letters, translate=True)
    open_line, is_first = 0, True
    for chunk in chunks:
        text = decoder.decode(chunk)
        if is_first:
            text, is_first = text.removeprefix("\ufeff"), False
        if "\0" in text:
            raise ReadError(f"{path}: holds binary data, not text")
        open_line = len(text) - text.rfind("\n") - 1 + (0 if "\n" in text else open_line)
        if open_line > _MAX_LINE:
            raise ReadError(f"{path}: has a line of over {_MAX_LINE >> 30} GiB")
        for blank in _BLANKS:
            text = text.replace(blank, " ")
        yield text
    rest = decoder.decode(b"", final=True)
    yield rest + ("\n" if open_line and not rest.endswith("\n") else "")
