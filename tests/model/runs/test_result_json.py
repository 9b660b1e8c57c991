import json
from dataclasses import replace

import numpy as np
from support.sample_results import FAULT, full_result

from saddlepoint.model.base.diagnostics import Diagnostic, InputError
from saddlepoint.model.core.result import CheckItem, Result
from saddlepoint.model.runs.result_json import public

PROMISED = {"status", "guarantee", "objective", "bound", "method", "seconds", "values", "duals", "payoffs", "message"}
PROMISED |= {"worst_case", "distribution", "by_line", "equilibria", "trace", "check", "diagnostics"}


def as_read(result):
    return json.loads(json.dumps(public(result), allow_nan=False))


def test_every_key_is_present_even_in_a_refusal():
    refusal = as_read(Result.refusal(InputError(FAULT)))
    assert set(refusal) == set(as_read(full_result())) >= PROMISED
    assert (refusal["objective"], refusal["distribution"], refusal["values"]) == (None, None, {})
    assert refusal["check"] == {"passed": False, "items": []}


def test_tables_are_flat_maps_without_the_entries_that_have_no_value():
    read = as_read(full_result())
    assert read["values"] == {"open[North]": 1, "open[Süd]": 0, "ship[North,1]": 1 / 3, "ship[Süd,1]": 40}
    assert read["duals"] == {"road[North,2]": -2, "road[Süd,1]": 0.5}
    assert read["payoffs"] == {"Station": 80}
    assert str(read["values"]["open[Süd]"]) == "0.0"


def test_an_infinite_bound_is_null():
    read = as_read(full_result())
    assert (read["objective"], read["bound"]) == (33680, None)


def test_trace_entries_have_the_keys_that_the_method_fills():
    assert as_read(full_result())["trace"] == [
        {"iteration": 1, "seconds": 0.01, "lower": 5, "upper": None, "values": None},
        {"iteration": 2, "seconds": 0.02, "lower": 6, "upper": 6, "values": {"a": 1}},
    ]


def test_each_line_has_its_worst_case_and_distribution():
    read = as_read(full_result())
    assert (read["distribution"]["points"], read["distribution"]["weights"]) == ([[60], [80]], [0.75, 0.25])
    assert read["by_line"] == {
        "cost": {"worst_case": {"surge[1]": 1}, "distribution": read["distribution"]},
        "safe": {"worst_case": {}, "distribution": None},
    }


def test_numpy_scalars_become_plain_ones():
    check = (CheckItem("Bounds", np.True_, ""), CheckItem("Rows", np.False_, "Row 2 is broken."))
    read = as_read(replace(full_result(), objective=np.float32(2.5), check=check))
    assert read["objective"] == 2.5
    assert [read["check"]["passed"], *(item["passed"] for item in read["check"]["items"])] == [False, True, False]


def test_diagnostics_give_their_place():
    placed, unplaced = as_read(Result.refusal(InputError(FAULT, Diagnostic("no such file."))))["diagnostics"]
    assert (placed["line"], placed["column"], placed["symbol"]) == (2, 5, "cost")
    assert unplaced == {"message": "No such file.", "line": None, "column": None, "symbol": None}
