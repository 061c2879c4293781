"""The saved format in compact binary."""

from __future__ import annotations

import hashlib
import io
import json
import struct
import zlib
from collections.abc import Iterable, Iterator
from itertools import accumulate, pairwise

import numpy as np

from poisson._body import Body
from poisson._errors import PoissonError
from poisson._numbers import FLOAT
from poisson.io.reading import MOST_BYTES
from poisson.io.records import (
    VERSION,
    Fields,
    Reader,
    Record,
    Saved,
    precision_of,
    reading,
    require_version,
)

# As in PNG's signature, the odd bytes show a transfer that took the file for text.
MAGIC = b"\x89POISSON\r\n\x1a\n"
_HEAD = struct.Struct("<12sI")
_DIGEST_SIZE = hashlib.sha256().digest_size


def binary_pieces(records: Iterable[Record]) -> Iterator[bytes]:
    digest, packer = hashlib.sha256(head := _HEAD.pack(MAGIC, VERSION)), zlib.compressobj(1)
    yield head
    for kind, fields, body in records:
        for block in (
            json.dumps([kind, fields]).encode(),
            *(() if body is None else _blocks(body)),
        ):
            piece = packer.compress(len(block).to_bytes(8, "little")) + packer.compress(block)
            digest.update(piece)
            yield piece
    digest.update(piece := packer.flush())
    yield piece + digest.digest()


def _blocks(body: Body) -> Iterator[bytes]:
    rows = body.terms.rows()
    size = np.min_scalar_type(-int(np.abs(rows).max(initial=0)) - 1).itemsize
    yield rows.T.astype(f"<i{size}").tobytes()
    if body.precision == FLOAT:
        yield body.terms.floats().astype("<f8").tobytes()
        return
    integers = [body.terms.denominator, *body.terms.numerators()]
    packed = [n.to_bytes(n.bit_length() // 8 + 1, "little", signed=True) for n in integers]
    yield np.fromiter(map(len, packed), "<u4").tobytes()
    yield b"".join(packed)


def from_binary(data: bytes, path: object) -> Saved:
    with reading(str(path)):
        if len(data) < _HEAD.size + _DIGEST_SIZE or not data.startswith(MAGIC):
            raise PoissonError("the file is cut, or was copied as if it were text")
        require_version(_HEAD.unpack_from(data)[1])
        contents = memoryview(data)[:-_DIGEST_SIZE]
        if hashlib.sha256(contents).digest() != data[-_DIGEST_SIZE:]:
            raise PoissonError("the file has been altered or cut: its checksum does not match")
        unpacker = zlib.decompressobj()
        try:
            unpacked = unpacker.decompress(contents[_HEAD.size :], MOST_BYTES)
        except zlib.error as error:
            raise ValueError(error) from None
        if not unpacker.eof:
            raise PoissonError(f"the file is cut, or unpacks to over {MOST_BYTES >> 30} GiB")
        reader, blocks = Reader(), _split(unpacked)
        for block in blocks:
            kind, fields = json.loads(block)
            if kind == "sum":
                _take_sum(reader, fields, blocks)
            else:
                reader.take(kind, fields)
        return reader.saved()


def _split(data: bytes) -> Iterator[bytes]:
    stream = io.BytesIO(data)
    while head := stream.read(8):
        length = int.from_bytes(head, "little")
        if length > len(data) - stream.tell():
            raise ValueError("a block runs past the end")
        yield stream.read(length)


def _take_sum(reader: Reader, fields: Fields, blocks: Iterator[bytes]) -> None:
    count, width = fields["terms"], len(fields["powers"]) + len(fields["angles"]) + 3
    columns, numbers = next(blocks, b""), next(blocks, b"")
    size = len(columns) // (count * width) if count else 1
    rows = np.frombuffer(columns, f"<i{size}").reshape(width, count).T
    if precision_of(fields) == FLOAT:
        denominator, values = 1, np.frombuffer(numbers, "<f8").tolist()
    else:
        digits, ends = (
            next(blocks, b""),
            accumulate(np.frombuffer(numbers, "<u4").tolist(), initial=0),
        )
        denominator, *values = (
            int.from_bytes(digits[a:b], "little", signed=True) for a, b in pairwise(ends)
        )
    if len(values) != count or denominator < 1:
        raise ValueError("the coefficients do not match the rows")
    reader.take_sum(fields, rows, values, denominator)
