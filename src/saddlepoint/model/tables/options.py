"""What the user says about a data file. Whatever is left empty is worked out from the file."""

from dataclasses import asdict, dataclass

from saddlepoint.model.language.tokens import quoted

SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")
CHOICES = {"decimal": (".", ","), "dates": ("dmy", "mdy"), "totals": ("drop", "keep")}


@dataclass(frozen=True)
class Options:
    """Each field is the key of `table(…)` of that name."""

    sheet: str = ""
    labels: tuple[str, ...] = ()
    column: str = ""
    columns: tuple[str, ...] = ()
    header: int = 0
    last: int = 0
    decimal: str = ""
    dates: str = ""
    separator: str = ""
    encoding: str = ""
    block: int = 0
    where: tuple[tuple[str, str], ...] = ()  # headings, each with the value to keep
    totals: str = ""

    def written(self) -> list[str]:
        return [f"{key} = {_literal(value)}" for key, value in asdict(self).items() if value]


def _literal(value: int | str | tuple[str | tuple[str, str], ...]) -> str:
    if isinstance(value, tuple):
        items = (quoted(item) if isinstance(item, str) else " = ".join(map(quoted, item)) for item in value)
        return f"[{', '.join(items)}]"
    return quoted(value) if isinstance(value, str) else str(value)
