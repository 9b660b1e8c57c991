"""What a heading says about its column."""

import re

from saddlepoint.model.base.diagnostics import fault, suggestion
from saddlepoint.model.base.phrases import listed
from saddlepoint.model.tables.cells import Sheet, folded, letters

_UNIT = re.compile(r"\s*[(\[].*|(?:,| in | per |/).*|[ _](?:[$€£%]|eur|usd|gbp|chf|kg|t|mwh?|kwh?|km|h|min)$")
_LABEL_WORDS = frozenset(
    re.findall(
        r"\S+",
        """id no nr num number code key index sku zip postcode # from to origin destination source target tail head
        node bus line link arc job step item part shift scenario sample observation case stage period time t hour day
        date week month quarter year von nach nummer plz stunde tag woche kw monat jahr heure jour semaine mois année
        hora día semana mes año ora giorno settimana mese anno uur dag maand jaar""",
    )
)


def _forms(name: str) -> set[str]:
    """The name, and what its singular may be."""
    word = re.sub(r"[\W_]+", "", folded(name))
    singulars = {
        re.sub(ending, stem, word) for ending, stem in (("s$", ""), ("e[sn]$", ""), ("ies$", "y"), ("[en]$", ""))
    }
    return {word, *(form for form in singulars if len(form) > 2)} - {""}


def is_headed(heading: str, name: str) -> bool:
    """`Unit cost (EUR)` heads `unit_cost`, and `Week` heads `Weeks`."""
    return bool(_forms(name) & (_forms(heading) | _forms(_UNIT.sub("", folded(heading)))))


def heads_labels(heading: str) -> bool:
    """Whether numbers under it are names, as those of weeks or parts are."""
    words = re.findall(r"[^\W_]+|#", folded(heading))
    return not words or words[-1] in _LABEL_WORDS or words[0] in ("from", "to")


def columns_headed(sheet: Sheet, name: str) -> list[int]:
    """Those spelled like the name, or else those that differ by a unit or a plural."""
    exact = [at for at, heading in enumerate(sheet.rows[0]) if folded(heading) == folded(name)]
    return exact or [at for at, heading in enumerate(sheet.rows[0]) if is_headed(heading, name)]


def find_column(sheet: Sheet, heading: str) -> int | None:
    """By its heading, or else by its letter, or else by one row of a header of two."""
    headings, names = [folded(cell) for cell in sheet.rows[0]], [letters(number) for number in sheet.column_numbers]
    wanted = folded(heading)
    if wanted in headings:
        return headings.index(wanted) if headings.count(wanted) == 1 else None
    if heading in names:
        return names.index(heading)
    tiers = [sheet.tiers.get(number, ()) for number in sheet.column_numbers]
    found = [at for at, tier in enumerate(tiers) if tier and wanted in map(folded, (*tier, " ".join(tier)))]
    return found[0] if len(found) == 1 else None


def column_named(sheet: Sheet, heading: str) -> int:
    if (found := find_column(sheet, heading)) is not None:
        return found
    others = [cell for cell in sheet.rows[0] if cell and folded(cell) != folded(heading)]
    mend = suggestion(heading, others, f"use {listed([*others[:5], 'the letter of a column'], 'or')}.")
    raise fault(f"{sheet.title} has no single column headed `{heading}`; {mend}")
