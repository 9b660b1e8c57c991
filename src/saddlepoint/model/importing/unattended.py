"""`--data`: a model on another file with nobody to ask, so whatever is not certain is refused."""

from collections.abc import Collection, Iterator
from pathlib import Path

from saddlepoint.model.base.diagnostics import Diagnostic, InputError, fault
from saddlepoint.model.base.phrases import listed
from saddlepoint.model.base.source import Source
from saddlepoint.model.importing.candidates import Candidate
from saddlepoint.model.importing.data_file import DataFile, open_data
from saddlepoint.model.importing.input_workbook import GUIDE
from saddlepoint.model.importing.linking import link
from saddlepoint.model.importing.mapping import Choice, DataMapping, Fill, Match, Outcome
from saddlepoint.model.importing.proposing import build_mapping, find_offers
from saddlepoint.model.importing.relinking import linked_files, relink
from saddlepoint.model.importing.separating import separate_columns
from saddlepoint.model.importing.targets import inputs_of
from saddlepoint.model.importing.units import unit_doubt

_OWN_WORKBOOK = "fill in the file that `saddlepoint workbook` writes, or match them with Use My Data in the window"


def with_data(source: Source, path: Path, overridden: Collection[str] = ()) -> Outcome:
    """The source carries the file, so that a run is stored with it. `overridden` params get their values later."""
    inputs, data = inputs_of(separate_columns(source)), open_data(path)
    offers = find_offers(inputs, data)
    mapping = build_mapping(inputs, data, offers, {}, {})
    params = [match for match in mapping.matches if match.target.kind != "list"]
    if linked_files(source) and not _is_own_workbook(data, params):
        try:
            return relink(source, path, is_carried=True)
        except InputError:
            if not _is_laid_out_anew(params):
                raise
    unsettled = (match.target.name for match in params if match.is_open or match.fault or match.basis == "likely")
    placeholders: dict[str, Choice] = {name: Fill(0) for name in unsettled if name in overridden}
    if placeholders:
        mapping = build_mapping(inputs, data, offers, placeholders, {})
    _refuse_doubts(mapping)
    _refuse_other_scales(mapping, overridden)
    outcome = link(mapping, is_carried=True, overridden=overridden)
    kept = [f"`{match.target.name}`" for match in params if not match.choice and match.target.name not in overridden]
    keeping = [f"`{path.name}` has nothing for {listed(kept)}, so the model's own values stay."] if kept else []
    return Outcome(outcome.source, (*data.skipped, *outcome.notes, *keeping))


def _is_laid_out_anew(params: list[Match]) -> bool:
    """The file names every linked table beyond doubt, and holds some elsewhere than the links say."""
    linked = [(match.target.link, match) for match in params if match.target.link]
    is_named = all(match.basis == "certain" for _, match in linked)
    return is_named and any(
        isinstance(match.choice, Candidate) and match.choice.options != link for link, match in linked
    )


def _is_own_workbook(data: DataFile, params: list[Match]) -> bool:
    """Its links must not be followed, as they might find some other sheet that fits."""
    return GUIDE in data.tables[0].sheet.page.sheets and _is_laid_out_anew(params)


def _refuse_doubts(mapping: DataMapping) -> None:
    if not any(isinstance(match.choice, Candidate) for match in mapping.matches):
        raise fault(f"no heading in `{mapping.data.path.name}` names an input of the model; {_OWN_WORKBOOK}.")
    if doubts := list(dict.fromkeys(_doubts(mapping))):
        raise InputError(*map(Diagnostic, doubts))


def _refuse_other_scales(mapping: DataMapping, overridden: Collection[str]) -> None:
    for match in (match for match in mapping.matches if match.target.name not in overridden):
        if doubt := unit_doubt(mapping.inputs, match):
            way_out = (
                "If they are meant as they stand, confirm that with Use My Data in the window, or give them by `--set`."
            )
            raise fault(f"{doubt} {way_out}")


def _doubts(mapping: DataMapping) -> Iterator[str]:
    file = mapping.data.path.name
    guesses = [
        f"`{match.target.name}` may be “{match.choice.title}”"
        for match in mapping.matches
        if match.basis == "likely" and isinstance(match.choice, Candidate)
    ]
    if guesses:
        mend = f"head each column, or name each sheet, as the model does, {_OWN_WORKBOOK}"
        yield f"in `{file}`, {listed(guesses)}, but that is not certain; {mend}."
    for match in mapping.open:
        name = match.target.name
        if match.fault:
            yield from [match.fault] if match.basis != "likely" else []
        elif match.target.kind == "list":
            yield f"the list `{name}` holds labels that `{file}` replaces; add a sheet `{name}` with its new elements."
        else:
            place = "sheet" if len(match.target.over) > 1 else "column"
            mend = f"add a {place} `{name}`, or give one value for all with `--set {name}=VALUE`"
            yield f"`{file}` has new labels for `{name}`, and no values; {mend}."
