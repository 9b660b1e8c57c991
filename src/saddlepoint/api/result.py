"""`saddlepoint.Result`."""

from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

from saddlepoint.api.table import Table
from saddlepoint.model.base.diagnostics import fault, suggestion
from saddlepoint.model.base.phrases import listed
from saddlepoint.model.core import result
from saddlepoint.model.runs.result_json import public

_PARTS = ("values", "worst_case", "payoffs", "duals")


class Result:
    """How a solve ended. Every key of `saddlepoint solve --json` is an attribute; `table` gives labelled numbers."""

    id: int | None
    status: str
    message: str
    title: str
    guarantee: str | None
    objective: float | None
    bound: float | None
    interval: list[float] | None
    method: str | None
    seconds: float | None
    values: dict[str, float]
    duals: dict[str, float]
    payoffs: dict[str, float]
    worst_case: dict[str, float]
    distribution: dict[str, Any] | None
    by_line: dict[str, dict[str, Any]]
    equilibria: list[dict[str, float]]
    gains: dict[str, float]
    mixtures: dict[str, dict[str, float]]
    outcomes_tried: int | None
    pessimistic: float | None
    trace: list[dict[str, Any]]
    check: dict[str, Any]
    rule: dict[str, dict[str, Any]]
    tree: list[dict[str, Any]]
    assurances: list[dict[str, Any]]
    efficiency: dict[str, Any] | None
    defeating: list[dict[str, float]]
    findings: list[dict[str, Any]]
    suspects: list[dict[str, Any]]
    sensitivity: dict[str, dict[str, float]]
    tables: list[dict[str, Any]]
    diagnostics: list[dict[str, Any]]

    def __init__(self, found: result.Result, run_id: int | None = None) -> None:
        self._result, self.id = found, run_id

    @property
    def has_answer(self) -> bool:
        """Whether the command would exit with 0."""
        return self._result.has_answer

    def table(self, name: str, *, of: Literal["values", "worst_case", "payoffs", "duals"] | None = None) -> Table:
        """A decision, a `let`, an unknown's worst case, a payoff or a rule's prices. `of` picks among namesakes."""
        if of is not None and of not in _PARTS:
            raise fault(f"`of` cannot be `{of}`; use {listed([f'`{part}`' for part in _PARTS], 'or')}.")
        tables = [table for part in ((of,) if of else _PARTS) for table in getattr(self._result, part)]
        for table in tables:
            if table.name == name:
                return Table(table)
        names = list(dict.fromkeys(table.name for table in tables))
        known = f"use {listed([f'`{other}`' for other in names], 'or', 20)}."
        otherwise = known if names else f"it has none, and its status is `{self.status}`."
        raise fault(f"the result has no table `{name}`; {suggestion(str(name), names, otherwise)}")

    def to_dict(self) -> dict[str, Any]:
        """What `saddlepoint solve --json` prints."""
        return {"id": self.id, **public(self._result)}

    @cached_property
    def _json(self) -> dict[str, Any]:
        return self.to_dict()

    if not TYPE_CHECKING:  # so that a type checker still finds a misspelt name

        def __getattr__(self, name):
            if name.startswith("_") or name not in self._json:
                raise AttributeError(f"a result has no `{name}`", name=name, obj=self)
            return self._json[name]

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self._json})

    def __repr__(self) -> str:
        found = self._result
        return f"<Result {found.status.value}{f' of {found.title!r}' * bool(found.title)}: {found.message}>"

    def __str__(self) -> str:
        from saddlepoint.views.tables.whole_text import format_result

        return format_result(self._result, self.id)

    def _repr_html_(self) -> str:
        from saddlepoint.views.report.notebook import result_html

        return result_html(self._result)
