import json
import struct
import zlib
from dataclasses import dataclass, replace

import numpy as np
import pytest
from support.sample_results import FAULT, full_result, spelled_out

from saddlepoint.model.core.index import Axis, Index
from saddlepoint.model.core.result import CheckItem, Result, Status, Table
from saddlepoint.model.runs import result_store
from saddlepoint.model.runs.result_store import FormatError, decode, encode


def by_hand(content, arrays=b"", version=1):
    text = json.dumps(content).encode()
    return b"SADDLE" + struct.pack("<H", version) + zlib.compress(struct.pack("<Q", len(text)) + text + arrays)


def with_array(**place):
    table = {"name": "x", "label": "", "role": "let", "index": {}, "values": {"shape": [1], "offset": 0, **place}}
    return by_hand({"status": "optimal", "message": "", "values": [table]}, struct.pack("<d", 2.5))


def test_every_bit_comes_back():
    result = replace(full_result(), diagnostics=(FAULT,), message="a lone \udcff surrogate")
    assert spelled_out(decode(encode(result))) == spelled_out(result)


def test_numpy_scalars_and_strided_or_empty_arrays_are_taken():
    tables = tuple(Table("x", "", "let", Index(), values) for values in (np.arange(6.0)[::-2], np.zeros(0)))
    result = Result(Status.FEASIBLE, "", objective=np.float32(2), values=tables, check=(CheckItem("", np.True_, ""),))
    assert spelled_out(decode(encode(result))) == spelled_out(result)


def test_a_million_values_take_no_more_room_than_their_bytes():
    values = np.random.default_rng(0).random(1_000_000)
    index = Index((Axis("I", tuple(range(1000))), Axis("J", tuple(range(1000)))))
    data = encode(Result(Status.OPTIMAL, "", values=(Table("x", "", "decision", index, values),)))
    assert len(data) < values.nbytes
    assert np.array_equal(decode(data).values[0].values, values)


def test_an_older_result_opens_with_defaults_for_the_fields_that_it_lacks():
    result = decode(with_array(dtype="<f8"))
    assert (result.status, result.trace, result.values[0].kind) == (Status.OPTIMAL, (), "continuous")
    assert result.values[0].values.tolist() == [2.5]


def test_new_fields_of_new_types_need_no_change_here(monkeypatch):
    @dataclass(frozen=True, eq=False)
    class Later(Result):
        equilibria: tuple[tuple[Table, ...], ...] = ()
        ranges: dict[str, tuple[float, float | None]] | None = None

    older = encode(full_result())
    monkeypatch.setattr(result_store, "Result", Later)
    later = Later(Status.EQUILIBRIUM, "", equilibria=(full_result().values,), ranges={"x": (0.0, None)})
    assert spelled_out(decode(encode(later))) == spelled_out(later)
    assert decode(older).equilibria == ()


def test_a_newer_format_is_named_as_such():
    with pytest.raises(FormatError, match="newer version"):
        decode(by_hand({}, version=result_store.VERSION + 1))


DAMAGED = {
    "empty": b"",
    "foreign": b"PK\x03\x04 something else",
    "cut short": encode(full_result())[:-20],
    "not a record": by_hand([1, 2]),
    "unknown status": by_hand({"status": "splendid", "message": ""}),
    "array of objects": with_array(dtype="O"),
    "array beyond the end": with_array(dtype="<f8", shape=[10**12]),
}


@pytest.mark.parametrize("kind", DAMAGED)
def test_damage_is_a_format_error(kind):
    with pytest.raises(FormatError, match="damaged"):
        decode(DAMAGED[kind])
