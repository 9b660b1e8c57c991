"""A result as bytes, for keeping: lossless, and with nothing in it that runs.

    b"SADDLE", version (2 bytes), zlib( length of the JSON (8 bytes), JSON, the arrays' bytes )

The JSON follows the fields' declared types and names no class. A field that is added with a default is stored from
then on, and older results open with that default. Renaming a field or changing its type needs a new version.
"""

import json
import math
import struct
import zlib
from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass
from enum import Enum
from functools import cache
from types import NoneType, UnionType
from typing import Any, Literal, NamedTuple, TypeVar, Union, get_args, get_origin, get_type_hints

import numpy as np

from saddlepoint.model.core.result import Result

VERSION = 1
Record = TypeVar("Record")

_MAGIC = b"SADDLE"
_HEADER = struct.Struct("<6sH")
_LENGTH = struct.Struct("<Q")


class FormatError(Exception):
    """The text completes the sentence "The result …"."""


class TooLarge(Exception):
    """The result unpacks to more bytes than its reader allows."""


def encode(result: Result) -> bytes:
    return encode_record(result)


def decode(data: bytes) -> Result:
    return decode_record(Result, data)


def encode_record(record: object) -> bytes:
    arrays = bytearray()
    text = json.dumps(_codec(type(record)).pack(record, arrays), separators=(",", ":"), default=_plain_number).encode()
    return _HEADER.pack(_MAGIC, VERSION) + zlib.compress(_LENGTH.pack(len(text)) + text + arrays, level=1)


def decode_record(kind: type[Record], data: bytes) -> Record:
    try:
        _check_header(data)
        body = memoryview(zlib.decompress(data[_HEADER.size :]))
        end = _LENGTH.size + _LENGTH.unpack_from(body)[0]
        record: Record = _codec(kind).unpack(json.loads(bytes(body[_LENGTH.size : end])), body[end:])
    except (zlib.error, struct.error, ValueError, TypeError, LookupError, OverflowError, RecursionError) as error:
        raise FormatError("is damaged") from error
    return record


def unpacked_size(data: bytes, most: int) -> int:
    """Found piece by piece, so that a small stream that unpacks without end fills no memory."""
    stream, rest, size = zlib.decompressobj(), data[_HEADER.size :], 0
    while not stream.eof and (piece := stream.decompress(rest, 1 << 24)):
        rest, size = stream.unconsumed_tail, size + len(piece)
        if size > most:
            raise TooLarge
    return size


def _check_header(data: bytes) -> None:
    magic, version = _HEADER.unpack_from(data)
    if magic != _MAGIC:
        raise FormatError("is damaged")
    if version > VERSION:
        raise FormatError("was saved by a newer version of Saddlepoint")


def _plain_number(value: object) -> object:
    if isinstance(value, np.generic):
        return value.item()
    raise TypeError(f"{type(value).__name__} is not what its field declares")


class _Codec(NamedTuple):
    """To and from what JSON holds. Arrays go to a buffer beside it."""

    pack: Callable[[Any, bytearray], Any]
    unpack: Callable[[Any, memoryview], Any]


# Collections of plain values go to the JSON library whole, with no Python call per entry.
_PLAIN = _Codec(lambda value, _: value, lambda value, _: value)


def _codec(hint: Any) -> _Codec:
    kind, parts = get_origin(hint) or hint, get_args(hint)
    if kind in (str, int, float, bool, NoneType, Literal):
        return _PLAIN
    if kind in (Union, UnionType):
        return _union(parts)
    if kind is np.ndarray:
        return _Codec(_pack_array, _unpack_array)
    if kind is list or (kind is tuple and parts[-1] is ...):
        return _sequence(kind, _codec(parts[0]))
    if kind is tuple:
        return _fixed_tuple([_codec(part) for part in parts])
    if kind in (dict, Mapping) and parts[0] is str:
        return _mapping(_codec(parts[1]))
    if hasattr(kind, "__value__"):  # an alias made by a `type` statement, as numpy's may be
        return _codec(kind.__value__)
    return _class(kind)


def _class(kind: Any) -> _Codec:
    if isinstance(kind, type) and issubclass(kind, Enum):
        return _Codec(lambda value, _: kind(value).value, lambda value, _: kind(value))
    if isinstance(kind, type) and (is_dataclass(kind) or hasattr(kind, "_fields")):
        return _record(kind)
    raise TypeError(f"a field of type {kind} cannot be stored")


def _union(parts: tuple[Any, ...]) -> _Codec:
    codecs = [_codec(part) for part in parts if part is not NoneType]
    if all(codec is _PLAIN for codec in codecs):
        return _PLAIN
    if len(codecs) > 1:
        raise TypeError(f"a field that may be any of {parts} cannot be stored")
    pack, unpack = codecs[0]
    return _Codec(
        lambda value, arrays: None if value is None else pack(value, arrays),
        lambda value, arrays: None if value is None else unpack(value, arrays),
    )


def _sequence(kind: Callable[[Any], Any], item: _Codec) -> _Codec:
    if item is _PLAIN:
        return _Codec(lambda values, _: values, lambda values, _: kind(values))
    return _Codec(
        lambda values, arrays: [item.pack(value, arrays) for value in values],
        lambda values, arrays: kind(item.unpack(value, arrays) for value in values),
    )


def _fixed_tuple(items: list[_Codec]) -> _Codec:
    return _Codec(
        lambda values, arrays: [item.pack(value, arrays) for item, value in zip(items, values, strict=True)],
        lambda values, arrays: tuple(item.unpack(value, arrays) for item, value in zip(items, values, strict=True)),
    )


def _mapping(item: _Codec) -> _Codec:
    if item is _PLAIN:
        return _Codec(lambda values, _: dict(values), lambda values, _: dict(values))
    return _Codec(
        lambda values, arrays: {key: item.pack(value, arrays) for key, value in values.items()},
        lambda values, arrays: {key: item.unpack(value, arrays) for key, value in dict(values).items()},
    )


def _record(kind: type) -> _Codec:
    def pack(record: Any, arrays: bytearray) -> Any:
        return {name: codec.pack(getattr(record, name), arrays) for name, codec in _field_codecs(kind)}

    def unpack(saved: Any, arrays: memoryview) -> Any:
        return kind(**{name: codec.unpack(saved[name], arrays) for name, codec in _field_codecs(kind) if name in saved})

    return _Codec(pack, unpack)


@cache
def _field_codecs(kind: type) -> list[tuple[str, _Codec]]:
    hints = get_type_hints(kind)
    names = [field.name for field in fields(kind) if field.init] if is_dataclass(kind) else list(hints)
    return [(name, _codec(hints[name])) for name in names]


def _pack_array(array: Any, arrays: bytearray) -> Any:
    place = {"dtype": _numeric(array.dtype).str, "shape": array.shape, "offset": len(arrays)}
    arrays += array.tobytes()
    return place


def _unpack_array(place: Any, arrays: memoryview) -> Any:
    dtype, shape = _numeric(np.dtype(place["dtype"])), place["shape"]
    return np.frombuffer(arrays, dtype, math.prod(shape), place["offset"]).reshape(shape).copy()


def _numeric(dtype: np.dtype[Any]) -> np.dtype[Any]:
    if dtype.kind not in "biuf":
        raise TypeError(f"an array of {dtype} cannot be stored")
    return dtype
