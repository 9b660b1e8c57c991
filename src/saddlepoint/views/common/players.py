"""Decision makers and their mixtures, as people read them."""

from collections.abc import Iterable, Sequence

from saddlepoint.model.base.phrases import caption_and_unit
from saddlepoint.model.core.index import EntryName
from saddlepoint.model.core.result import Equilibrium, Result, Status, Table
from saddlepoint.views.common.wording import shortened, with_unit

_UNUSED = 1e-9


def player_titles(names: Iterable[str]) -> dict[str, str]:
    """`Firm[Alder]` as "Alder", unless that is a bare number or could be someone else."""
    parts = {name: EntryName.parse(name) for name in names}
    is_clear = len({key or block for block, key in parts.values()}) == len(parts)
    return {
        name: key if key and is_clear and not key[0].isdigit() else f"{caption_and_unit('', block)[0]} {key}".strip()
        for name, (block, key) in parts.items()
    }


def payoff_title(payoffs: Sequence[Table]) -> str:
    captions, units = {table.caption for table in payoffs}, {table.unit for table in payoffs}
    return with_unit(captions.pop() if len(captions) == 1 else "Payoff", units.pop() if len(units) == 1 else "")


def equilibrium_title(number: int, found: Equilibrium) -> str:
    """`3: Home + Away / Home`, the options that each player uses."""
    used = (
        " + ".join(option for option, share in zip(mixture.options, mixture.shares, strict=True) if share > _UNUSED)
        for mixture in found.mixtures
    )
    return shortened(f"{number}: {' / '.join(used)}", 60)


def may_have_more(result: Result) -> bool:
    """Whether this is one equilibrium of a game that might have all of them listed."""
    return len(result.mixtures) == 2 and not result.equilibria and result.status is not Status.APPROXIMATE
