"""Mixtures, gains and the list of equilibria, for a person at a terminal."""

import numpy as np

from saddlepoint.cli.columns import aligned
from saddlepoint.model.base.phrases import listed, number, percent
from saddlepoint.model.core.result import Mixture, Result

_ROWS = 12


def mixtures(result: Result) -> list[str]:
    rows = [(mixture.player, _shares(mixture)) for mixture in result.mixtures]
    return ["How often each player takes each option", *aligned(rows, "<<", indent=2)] if rows else []


def equilibria(result: Result) -> list[str]:
    found = result.equilibria
    if len(found) < 2:
        return []
    rows = [
        ("" if place else f"{count}.", mixture.player, _payoff(one.payoffs.get(mixture.player)), _shares(mixture))
        for count, one in enumerate(found[:_ROWS], 1)
        for place, mixture in enumerate(one.mixtures)
    ]
    lines = aligned([("", "player", "payoff", "options"), *rows], "><><", indent=2)
    return [f"All {len(found):,} extreme equilibria", *lines, *_more(len(found), "")]


def gains(result: Result) -> list[str]:
    """The largest first, so that a long list keeps those who matter."""
    found = [
        pair
        for item in result.check
        for table in item.gains
        for pair in zip(table.index.names(table.name), table.values.tolist(), strict=True)
    ]
    found.sort(key=lambda pair: -np.inf if np.isnan(pair[1]) else -pair[1])
    rows = [(name, "not found" if np.isnan(gain) else number(gain, 3)) for name, gain in found[:_ROWS]]
    lines = [*aligned(rows, "<>", indent=2), *_more(len(found), ", none larger")]
    return ["What each would gain by changing alone", *lines] if rows else []


def _shares(mixture: Mixture) -> str:
    pairs = zip(mixture.options, mixture.shares.tolist(), strict=True)
    return listed([_chance(option, share) for option, share in pairs if share > 1e-9], most=8)


def _chance(option: str, share: float) -> str:
    """A point of a grid ends in a number, which must not run into its chance."""
    chance = percent(share, 4)
    return f"{option} ({chance})" if " = " in option else f"{option} {chance}"


def _payoff(value: float | None) -> str:
    return "" if value is None else number(round(value, 12))


def _more(count: int, remark: str) -> list[str]:
    return [f"  … and {count - _ROWS:,} more{remark}; --json has them all"] * (count > _ROWS)
