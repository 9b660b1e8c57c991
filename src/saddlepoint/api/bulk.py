"""A large param as a data file, which is read faster than a list in the text and has no limit on characters."""

import csv
import io
import re
from collections.abc import Sequence

from saddlepoint.api.entries import Target
from saddlepoint.model.language.tokens import quoted
from saddlepoint.model.tables.options import Options

_LEAST_ENTRIES = 2000
_PLAIN_LABEL = re.compile(r"\w[\w.:/-]*(?: [\w.:/-]+)*")  # which the reader, made for untidy sheets, leaves as it is


def is_bulk(target: Target, values: Sequence[str]) -> bool:
    """`values` are as the language spells them."""
    if len(values) < _LEAST_ENTRIES or not all(value[-1].isdigit() for value in values):
        return False
    return all(_PLAIN_LABEL.fullmatch(label) for axis in target.axes for label in axis)


def write_table(target: Target, values: Sequence[str], file_name: str) -> tuple[str, bytes]:
    """The `table(…)` that reads the file, with nothing left to be worked out, and the file."""
    headings = tuple(f"index {place + 1}" for place in range(len(target.axes)))
    writer = csv.writer(text := io.StringIO(), lineterminator="\n")
    writer.writerow([*headings, "value"])
    writer.writerows((*key, value) for key, value in zip(target.keys, values, strict=True))
    options = Options(
        labels=headings, column="value", header=1, last=len(values) + 1, decimal=".", separator=",", totals="keep"
    )
    return f"table({', '.join([quoted(file_name), *options.written()])})", text.getvalue().encode()
