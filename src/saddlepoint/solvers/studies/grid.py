"""What a sweep varies, read from `KEY=FROM:TO:STEP` or `KEY=A,B,C`. With `%`, the values scale a whole param."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import product

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.runs.studies import Varied

MOST_POINTS = 10_000
_LARGEST_INTEGER = 1e15  # that a float still holds exactly
_STEP_SLACK = Decimal("1e-6")  # of a step; a point this near the far end is that end
_LONGEST_QUOTE = 60
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]{1,3})?", re.IGNORECASE)
_WORD = re.compile(r"-?inf|(?i:cvxpy:)?[^\W\d][\w-]*")


@dataclass(frozen=True)
class Variation(Varied):
    @property
    def is_numeric(self) -> bool:
        return all(map(is_number, self.values))


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text)) and math.isfinite(float(text))


def as_value(text: str) -> int | float | str:
    if not is_number(text):
        return text
    value = float(text)
    return int(value) if value.is_integer() and abs(value) < _LARGEST_INTEGER else value


def read_variation(text: str) -> Variation:
    key, _, values = (part.strip() for part in text.rpartition("="))
    if not key or not values:
        raise fault(f"`--vary {_clip(text)}` cannot be read; write `NAME=FROM:TO:STEP` or `NAME=A,B,C`.")
    if "%" in values:
        return _read_relative(key, values)
    if key == "solver" and "cvxpy:" in values.lower():  # its colon makes no range
        return read_list(key, values)
    parts = values.split(":")
    if len(parts) not in (1, 3):
        raise fault(f"the range of `{_clip(key)}` needs three numbers; write FROM:TO:STEP, such as 0:3:0.5.")
    return read_range(key, *parts) if len(parts) == 3 else read_list(key, values)


def _read_relative(key: str, values: str) -> Variation:
    for part in (part.strip() for part in re.split("[:,]", values)):
        if not is_number(bare := part.removesuffix("%").strip()) or (bare == part and float(bare)):
            raise fault(
                f"the changes of `{_clip(key)}` hold {_quoted(part)}; write each in per cent, as in -10%:10%:5%."
            )
    return as_relative(read_variation(f"{key}={values.replace('%', '')}"))


def as_relative(variation: Variation) -> Variation:
    if not variation.is_numeric:
        raise fault(f"`{_clip(variation.key)}` is scaled by numbers; write changes in per cent, such as -10, 0, 10.")
    return replace(variation, is_relative=True)


def read_range(key: str, *ends_and_step: str) -> Variation:
    """In decimals, so that 0.1 three times is 0.3. The far end is a point even where no step lands on it."""
    for text in ends_and_step:
        if not is_number(text.strip()):
            raise fault(
                f"the range of `{_clip(key)}` holds {_quoted(text)} where a number belongs; write one such as 0.5."
            )
    first, last, step = (Decimal(text.strip()) for text in ends_and_step)
    if step == 0 or (step < 0 and last > first):
        raise fault(f"steps of {step} never take `{_clip(key)}` from {first} to {last}; use a step above 0.")
    count = abs((last - first) / step)
    if count > MOST_POINTS - 1:
        raise fault(f"the range of `{_clip(key)}` has more than {MOST_POINTS:,} points; use a larger step.")
    step = abs(step) if last > first else -abs(step)
    inner = (first + place * step for place in range(max(1, math.ceil(count - _STEP_SLACK))))
    return Variation(key, tuple(dict.fromkeys(str(as_value(str(value))) for value in (*inner, last))))


def read_list(key: str, text: str) -> Variation:
    values = [part.strip() for part in text.split(",")]
    for value in values:
        if not (is_number(value) or _WORD.fullmatch(value)):
            raise fault(
                f"the list for `{_clip(key)}` holds {_quoted(value)}; write values with commas between, as in 1,2.5,4."
            )
    return Variation(key, tuple(dict.fromkeys(str(as_value(value)) for value in values)))


def grid(variations: Sequence[Variation]) -> list[tuple[str, ...]]:
    """The last variation runs fastest."""
    if len(variations) > 2:
        raise fault(f"a sweep varies one or two things, not {len(variations)}; leave some out.")
    if len({re.sub(r'[\s"]', "", found.key) for found in variations}) < len(variations):
        raise fault(f"`{_clip(variations[0].key)}` is varied twice; choose two different things.")
    if (count := math.prod(len(found.values) for found in variations)) > MOST_POINTS:
        raise fault(f"this sweep has {count:,} points, and {MOST_POINTS:,} is the most; use fewer values.")
    return list(product(*(found.values for found in variations)))


def _quoted(text: str) -> str:
    return f"`{_clip(text.strip())}`" if text.strip() else "a blank"


def _clip(text: str) -> str:
    return text if len(text) <= _LONGEST_QUOTE else text[: _LONGEST_QUOTE - 1] + "…"
