"""Reading a file however it was saved: compressed or not, and in any of the usual encodings."""

import codecs
import gzip
import io
import os
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import TypeAlias

from poisson._errors import PoissonError

FilePath: TypeAlias = str | os.PathLike[str]

MOST_BYTES = 2**33  # once unpacked
# Stands for a letter that code pages disagree on. It does no harm in a title or a comment.
UNKNOWN_LETTER = "\ufffd"
UNKNOWN_LETTER_ADVICE = (
    "a letter here is not UTF-8, and code pages disagree on it; save the file as UTF-8, "
    "or give its encoding"
)

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]
_MALFORMED = ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RecursionError


@contextmanager
def errors_at(place: object) -> Iterator[None]:
    """Put a file's name or line before each error, and turn Python's own errors into ours."""
    try:
        yield
    except PoissonError as error:
        raise type(error)(f"{place}: {error}") from None
    except _MALFORMED as error:
        problem = f"{error} is missing" if isinstance(error, KeyError) else str(error)[:200]
        raise PoissonError(f"{place}: the contents are malformed ({problem})") from None


def read_bytes(path: FilePath) -> bytes:
    try:
        data = Path(path).read_bytes()
    except (OSError, TypeError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise PoissonError(f"cannot read {path}: {cause}") from None
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
            pieces = list(islice(iter(lambda: stream.read(1 << 24), b""), MOST_BYTES >> 24))
            if stream.read(1):
                raise PoissonError(f"{path} unpacks to over {MOST_BYTES >> 30} GiB")
    except (OSError, EOFError, zlib.error) as error:
        raise PoissonError(f"{path} is a cut or damaged gzip file: {error}") from None
    return b"".join(pieces)


def decoded(data: bytes, path: FilePath, encoding: str | None = None) -> str:
    """Return the text, with plain line ends and no byte-order mark."""
    marked = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    chosen = marked or encoding or _wide_encoding(data)
    try:
        text = data.decode(chosen or "utf-8")
    except LookupError:
        raise PoissonError(f"no text encoding is named {encoding!r}") from None
    except UnicodeError as error:
        if chosen:
            raise PoissonError(f"{path} is cut, or is not in {chosen}: {error}") from None
        western = data.decode("cp1252", errors="replace")
        text = re.sub(r"[^\x00-\x7f\xa0°²³µ·×–—’′]", UNKNOWN_LETTER, western)
    if "\0" in text:
        raise PoissonError(f"{path} is not text, nor a file that poisson-series wrote")
    return re.sub(r"\r\n?", "\n", text.replace("\ufeff", "")).removesuffix("\x1a")


def _wide_encoding(data: bytes) -> str | None:
    start = data[:200]
    for name, high_bytes in (("utf-16-le", start[1::2]), ("utf-16-be", start[::2])):
        if high_bytes.count(0) > len(start) / 4:
            return name
    return None


def read_text(path: FilePath, encoding: str | None = None) -> str:
    return decoded(read_bytes(path), path, encoding)
