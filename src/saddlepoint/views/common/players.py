"""Decision makers and their mixtures, as people read them."""

from collections.abc import Iterable, Sequence

from saddlepoint.model.base.phrases import caption_and_unit
from saddlepoint.model.core.index import EntryName
from saddlepoint.model.core.result import Equilibrium, Result, Status, Table
from saddlepoint.views.common.wording import shorten, with_unit

_UNUSED = 1e-9


def player_titles(names: Iterable[str]) -> dict[str, str]:
    """`Firm[Alder]` as "Alder", unless that is a bare number or could be someone else."""
    entries = {name: EntryName.parse(name) for name in names}
    are_distinct = len({key or block for block, key in entries.values()}) == len(entries)

    def title(block: str, key: str) -> str:
        if key and are_distinct and not key[0].isdigit():
            return key
        return f"{caption_and_unit('', block)[0]} {key}".strip()

    return {name: title(*entry) for name, entry in entries.items()}


def payoff_title(payoffs: Sequence[Table]) -> str:
    captions, units = {table.caption for table in payoffs}, {table.unit for table in payoffs}
    return with_unit(captions.pop() if len(captions) == 1 else "Payoff", units.pop() if len(units) == 1 else "")


def equilibrium_title(number: int, found: Equilibrium) -> str:
    """`3: Home + Away / Home`, the options that each player uses."""
    used = (
        " + ".join(option for option, share in zip(mixture.options, mixture.shares, strict=True) if share > _UNUSED)
        for mixture in found.mixtures
    )
    return shorten(f"{number}: {' / '.join(used)}", 60)


def may_have_more(result: Result) -> bool:
    """Whether this is one equilibrium of a game that might have all of them listed."""
    return len(result.mixtures) == 2 and not result.equilibria and result.status is not Status.APPROXIMATE
