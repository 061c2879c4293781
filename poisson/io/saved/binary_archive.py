"""The saved format in compact binary."""

from __future__ import annotations

import hashlib
import io
import json
import struct
import zlib
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from poisson._base.numbers import FLOAT
from poisson._errors import PoissonError
from poisson._kernel import native
from poisson._terms.body import Body
from poisson.io.building import Packed
from poisson.io.files.reading import MOST_BYTES, errors_at
from poisson.io.saved import records
from poisson.io.saved.records import VERSION, Fields, Reader, Record, Saved

# As in PNG's signature, the odd bytes show a transfer that took the file for text.
MAGIC = b"\x89POISSON\r\n\x1a\n"
_HEAD = struct.Struct("<12sI")
_DIGEST_SIZE = hashlib.sha256().digest_size


def binary_pieces(listed: Iterable[Record]) -> Iterator[bytes]:
    digest, packer = hashlib.sha256(head := _HEAD.pack(MAGIC, VERSION)), zlib.compressobj(1)
    yield head
    for kind, fields, body in listed:
        heading = json.dumps([kind, fields]).encode()
        for block in (heading, *(() if body is None else _blocks(body))):
            piece = packer.compress(len(block).to_bytes(8, "little")) + packer.compress(block)
            digest.update(piece)
            yield piece
    digest.update(piece := packer.flush())
    yield piece + digest.digest()


def _blocks(body: Body) -> Iterator[bytes]:
    terms = body.terms
    reach = max(max(-low, high) for low, high in terms.ranges())
    column = f"<i{np.min_scalar_type(-reach - 1).itemsize}"
    yield b"".join(body.column(j).astype(column).tobytes() for j in range(body.frame.width))
    if body.precision == FLOAT:
        yield terms.floats().astype("<f8").tobytes()
        return
    digits = terms.words().astype("<u8", copy=False).view(np.uint8)[:, : terms.bits // 8 + 1]
    # Each number drops the leading bytes that only repeat its sign.
    sign = np.where(digits[:, -1:] > 127, np.uint8(255), np.uint8(0))
    is_needed = digits != sign
    is_needed[:, 1:] |= (digits[:, :-1] ^ sign) > 127
    is_needed[:, 0] = True
    lengths = digits.shape[1] - is_needed[:, ::-1].argmax(axis=1)
    below = terms.denominator.to_bytes(terms.denominator.bit_length() // 8 + 1, "little")
    yield np.append(len(below), lengths).astype("<u4").tobytes()
    yield below + digits[np.arange(digits.shape[1]) < lengths[:, None]].tobytes()


def from_binary(data: bytes, path: object) -> Saved:
    with errors_at(path):
        if len(data) < _HEAD.size + _DIGEST_SIZE or not data.startswith(MAGIC):
            raise PoissonError("the file is cut, or was copied as if it were text")
        records.require_version(_HEAD.unpack_from(data)[1])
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
        reader, blocks = Reader(unpacked), _split(unpacked)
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
    if records.precision_of(fields) == FLOAT:
        denominator, values = 1, np.frombuffer(numbers, "<f8")
    else:
        denominator, values = _numerators(np.frombuffer(numbers, "<u4"), next(blocks, b""))
    if len(values) != count or denominator < 1:
        raise ValueError("the coefficients do not match the rows")
    reader.take_sum(fields, rows, Packed(values, denominator))


def _numerators(lengths: NDArray[Any], digits: bytes) -> tuple[int, NDArray[Any]]:
    """Return the denominator, and the numerators as rows of words."""
    if not len(lengths) or not lengths.all() or lengths.sum(dtype=np.int64) != len(digits):
        raise ValueError("the coefficients do not match their lengths")
    below, lengths = int(lengths[0]), lengths[1:].astype(np.int64)
    width = -(-int(lengths.max(initial=1)) // 8) * 8
    native.require_room(3 * width * len(lengths))
    given = np.frombuffer(digits, np.uint8, offset=below)
    table = np.zeros((len(lengths), width), np.uint8)
    table[given[lengths.cumsum() - 1] > 127] = 255
    table[np.arange(width) < lengths[:, None]] = given
    denominator = int.from_bytes(digits[:below], "little", signed=True)
    return denominator, table.view("<u8").astype(np.uint64, copy=False)
