"""Prints a result in the form asked for, and gives the exit status that goes with it."""

import gc
from collections.abc import Mapping

from saddlepoint.cli import console
from saddlepoint.cli.console import Exit
from saddlepoint.model.base.diagnostics import InputError
from saddlepoint.model.core.result import Result
from saddlepoint.model.runs.result_json import public
from saddlepoint.views.tables.whole_text import format_result


def print_result(result: Result, run_id: int | None, as_json: bool, more: Mapping[str, object] | None = None) -> int:
    if as_json:
        gc.disable()  # or it walks a large answer's many small lists over and over
        try:
            console.say_json({"id": run_id, **public(result), **(more or {})})
        finally:
            gc.enable()
    elif result.diagnostics:
        console.warn("\n".join(map(str, result.diagnostics)))
    else:
        console.say(format_result(result, run_id))
    if result.diagnostics:
        return Exit.BAD_INPUT
    return Exit.OK if result.has_answer else Exit.NO_ANSWER


def refuse(error: InputError, as_json: bool) -> int:
    return print_result(Result.refusal(error), None, as_json)
