"""Mixtures, gains and the list of equilibria, for a person at a terminal."""

import numpy as np

from saddlepoint.model.base.phrases import listed, number, percent
from saddlepoint.model.core.result import Mixture, Result
from saddlepoint.model.core.tolerances import NOISE
from saddlepoint.views.common.bilevel import has_mixed_leaders
from saddlepoint.views.common.columns import align

_ROWS = 12


def mixtures(result: Result) -> list[str]:
    rows = [(mixture.player, _shares(mixture, result)) for mixture in result.mixtures]
    return ["How often each player takes each option", *align(rows, "<<", indent=2)] if rows else []


def equilibria(result: Result) -> list[str]:
    found = result.equilibria
    if len(found) < 2:
        return []
    rows = [
        (
            "" if place else f"{count}.",
            mixture.player,
            _payoff(one.payoffs.get(mixture.player)),
            _shares(mixture, result),
        )
        for count, one in enumerate(found[:_ROWS], 1)
        for place, mixture in enumerate(one.mixtures)
    ]
    lines = align([("", "player", "payoff", "options"), *rows], "><><", indent=2)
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
    lines = [*align(rows, "<>", indent=2), *_more(len(found), ", none larger")]
    return ["What each would gain by changing alone", *lines] if rows else []


def _shares(mixture: Mixture, result: Result) -> str:
    pairs = zip(mixture.options, mixture.shares.tolist(), strict=True)
    # Leaders draw from grids. A point of one ends in a number, which must not run into its chance.
    form = "{} ({})" if has_mixed_leaders(result) else "{} {}"
    return listed([form.format(option, percent(share, 4)) for option, share in pairs if share > NOISE], most=8)


def _payoff(value: float | None) -> str:
    return "" if value is None else number(round(value, 12))


def _more(count: int, remark: str) -> list[str]:
    return [f"  … and {count - _ROWS:,} more{remark}; --json has them all"] * (count > _ROWS)
