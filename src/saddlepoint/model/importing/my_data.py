"""Use My Data: a model run on the user's own workbook, or folder of CSV files. All that a caller needs is here.

    mapping = propose(source, open_data(path))
    mapping = correct(mapping, "space", Fill(0))      # until `mapping.is_ready`
    outcome = apply(mapping)                          # `outcome.source` has the new text

Everything is immutable, so it can be worked out on another thread. Bad input raises `InputError`.
"""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.base.source import Source
from saddlepoint.model.core.index import Element
from saddlepoint.model.importing.candidates import Candidate
from saddlepoint.model.importing.consequences import find_consequences
from saddlepoint.model.importing.data_file import DataFile, FileTable, open_data
from saddlepoint.model.importing.input_workbook import workbook_bytes
from saddlepoint.model.importing.linking import link
from saddlepoint.model.importing.mapping import (
    Action,
    Choice,
    Consequence,
    DataMapping,
    Decision,
    Fill,
    ListChange,
    Match,
    Mention,
    Outcome,
    Remap,
)
from saddlepoint.model.importing.previews import preview
from saddlepoint.model.importing.proposing import build_mapping, find_offers
from saddlepoint.model.importing.relinking import linked_files, relink
from saddlepoint.model.importing.separating import separate_columns
from saddlepoint.model.importing.targets import Target, inputs_of

__all__ = [
    "Action", "Candidate", "Choice", "Consequence", "DataFile", "DataMapping", "FileTable", "Fill", "ListChange",
    "Match", "Outcome", "Remap", "Target", "apply", "correct", "decide", "linked_files", "open_data", "preview",
    "propose", "relink", "write_workbook",
]  # fmt: skip


def propose(source: Source, data: DataFile) -> DataMapping:
    """Matches by the model's own links, by headings and by labels. Shape alone only ranks a match's `candidates`."""
    inputs = inputs_of(separate_columns(source))
    return build_mapping(inputs, data, find_offers(inputs, data), {}, {})


def correct(mapping: DataMapping, name: str, choice: Choice) -> DataMapping:
    """The user's choice for one target. Those that the user has not chosen are proposed anew around it.

    `dataclasses.replace(candidate, default=0)` says what that table's empty cells mean.
    """
    corrections = {**mapping.corrections, name: choice}
    return build_mapping(mapping.inputs, mapping.data, mapping.offers, corrections, mapping.decisions)


def decide(
    mapping: DataMapping, key: str, action: Action, elements: Mapping[Mention, Element] | None = None
) -> DataMapping:
    """One of a consequence's `actions`. `elements` maps a remap's `(list_name, old)` to one of its `choices`."""
    earlier = mapping.decisions.get(key, Decision(action)).elements
    decisions = {**mapping.decisions, key: Decision(action, {**earlier, **(elements or {})})}
    consequences = find_consequences(mapping.inputs, mapping.matches, mapping.lists, decisions)
    return replace(mapping, consequences=consequences, decisions=decisions)


def apply(mapping: DataMapping) -> Outcome:
    """The linked model, which is known to compile. Its `table(…)` calls are the saved mapping."""
    return link(mapping)


def write_workbook(source: Source, path: Path) -> None:
    """The model's inputs as a labelled workbook to fill in. A file that the model reads is never overwritten."""
    if any(source.leads_to(address, path) for address in linked_files(source)):
        raise fault(f"the model reads its data from `{path.name}`; choose another name for the workbook.")
    data = workbook_bytes(inputs_of(source))
    try:
        path.write_bytes(data)
    except OSError as error:
        raise fault(f"`{path}` cannot be written ({error.strerror}); close it, or choose another place.") from None
