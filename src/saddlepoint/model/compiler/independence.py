"""Several `distribution` lines, or independent entries, as one family over all the unknowns.

Normals are one normal. Scenarios are multiplied out only within each group of unknowns that the model ties together.
Between groups only the marginals count, so their scenarios are laid side by side, and add up in number. Whatever else
is `independent`, which keeps the laws apart.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import prod

import numpy as np

from saddlepoint.model.base.diagnostics import Span, fault
from saddlepoint.model.base.phrases import number
from saddlepoint.model.core.arrays import Floats, Ints
from saddlepoint.model.core.laws import NAMED_LAWS, Law
from saddlepoint.model.core.problem import DistributionSpec, Problem
from saddlepoint.model.core.rows import NONE, Rows
from saddlepoint.model.core.tolerances import EXACT
from saddlepoint.model.distributions.laws import in_scipy, joint_moments, product_of
from saddlepoint.model.distributions.measures import measure_columns

_FEW = 2_000  # scenarios, up to which the whole product is written out, as it shows the joint outcomes
_MOST_ENTRIES = 50_000_000  # scenarios times columns
_MOST_WITH_BINARIES = 20_000
_NEGLIGIBLE = 1e-4  # of a law's mass, beyond the declared bounds


@dataclass(frozen=True, eq=False)
class Stated:
    """One `distribution` line. Its laws' places are still columns. A family of more than one distribution has none."""

    spec: DistributionSpec
    laws: tuple[Law, ...]
    is_whole: bool  # `spec` by itself describes all of its `random`


def with_families(problem: Problem, stated: Sequence[Stated]) -> Problem:
    if len(problem.having("unknown")) <= 1 and all(line.is_whole for line in stated):
        return replace(problem, families=tuple(line.spec for line in stated))
    _require_one_each([(s.spec.line, c, s.spec.span) for s in stated for law in s.laws for c in law.places.tolist()])
    families = tuple(_joint(problem, stated, name) for name in dict.fromkeys(line.spec.line for line in stated))
    default = next((family for family in families if not family.line), None)
    problem = replace(problem, families=families)
    return _within_ranges(problem, default) if default and default.name == "independent" else problem


def _require_one_each(described: list[tuple[str, int, Span]]) -> None:
    seen = set[tuple[str, int]]()
    for line, column, span in described:
        if (line, column) in seen:
            raise fault("this is a second distribution for the same unknown and lines; remove one.", span)
        seen.add((line, column))


def _joint(problem: Problem, stated: Sequence[Stated], name: str) -> DistributionSpec:
    own = [line for line in stated if line.spec.line == name]
    if len(own) == 1 and own[0].is_whole and len(problem.having("unknown")) == 1:
        return own[0].spec
    for line in (line for line in own if not line.laws):
        text = f"`{line.spec.name}` is a family of many distributions, which cannot be independent of other unknowns"
        raise fault(f"{text}; give it one `random` with an index for them all, or use `scenarios`.", line.spec.span)
    laws = [law for line in own for law in line.laws]
    taken = np.concatenate([law.places for law in laws])
    usual = (law for line in stated if not line.spec.line for law in line.laws)
    laws += [law for law in usual if not np.isin(law.places, taken).any()]
    for column in np.setdiff1d(np.flatnonzero(problem.unknown), np.concatenate([law.places for law in laws]))[:1]:
        variable, entry = problem.variable_at(int(column))
        text = f"`{entry}` has no distribution; add a line `distribution {variable.name} ~ …`."
        raise fault(text, variable.span, kind="unfinished")
    place = np.cumsum(problem.unknown) - 1
    laws = [replace(law, places=place[law.places]) for law in laws]
    kinds, span = {law.name for law in laws}, own[0].spec.span
    if kinds == {"scenarios"} and (listed := _list_scenarios(problem, laws)):
        is_paired = len(listed[1]) != prod(len(law.weights) for law in laws)
        arrays = {"samples": listed[0], "weights": listed[1]}
        return DistributionSpec("scenarios", span, arrays, {}, "paired" * is_paired, name, tuple(laws))
    arrays = dict(zip(("mean", "covariance"), joint_moments(laws), strict=True))
    return DistributionSpec("normal" if kinds == {"normal"} else "independent", span, arrays, {}, "", name, tuple(laws))


def _list_scenarios(problem: Problem, laws: list[Law]) -> tuple[Floats, Floats] | None:
    """None if they are too many."""
    program, size = problem.program, int(problem.unknown.sum())
    is_few = prod(len(law.weights) for law in laws) <= _FEW
    labels = np.zeros(len(laws), np.int64) if is_few else _tied_groups(problem, laws)
    groups = [[laws[k] for k in np.flatnonzero(labels == label)] for label in np.unique(labels)]
    has_binaries = program.integer[problem.recourse].any() or any(d.function == "prob" for d in program.definitions)
    most = min(_MOST_ENTRIES // program.width, _MOST_WITH_BINARIES if has_binaries else _MOST_ENTRIES)
    counts = [prod(len(law.weights) for law in group) for group in groups]
    if max(counts) > max(most, _FEW):
        return None
    products = [product_of(group, np.zeros(size)) for group in groups]
    if len(products) == 1:
        return products[0]
    # Each group's scenarios share out the unit interval, and every stretch between two cuts is a joint scenario.
    shuffle = np.random.default_rng(0)
    orders = [shuffle.permutation(count) for count in counts]
    ends = [np.cumsum(weights[order]) for (_, weights), order in zip(products, orders, strict=True)]
    cuts = np.unique(np.concatenate([[0.0], *ends]))
    cuts = cuts[np.append(True, np.diff(cuts) > EXACT)]
    middles = (cuts[1:] + cuts[:-1]) / 2
    chosen = [order[np.searchsorted(end[:-1], middles)] for order, end in zip(orders, ends, strict=True)]
    if len(middles) > most or any(len(np.unique(one)) < count for one, count in zip(chosen, counts, strict=True)):
        return None  # a scenario too light to be given a stretch must still have recourse
    points = np.zeros((len(middles), size))
    for (own, _), one in zip(products, chosen, strict=True):
        points += own[one]
    return points, np.diff(cuts) / cuts[-1]


def _tied_groups(problem: Problem, laws: list[Law]) -> Ints:
    """A label for each law. A rule, a function or a product ties all that varies in it; a sum in `expect` does not."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    program, columns = problem.program.inlined(), np.flatnonzero(problem.unknown)
    is_measure, adapts = measure_columns(program), program.dependents(problem.recourse)
    is_rationed = program.rows.touching(program.dependents(is_measure & adapts)).any()
    if problem.blocks or is_rationed or any(variable.sees is not None for variable in problem.having("recourse")):
        return np.zeros(len(laws), np.int64)  # such recourse may gain from seeing unknowns that do not bear on it
    varies = program.without_definitions(is_measure).dependents(problem.unknown | problem.recourse)
    ties = [program.rows, program.cost, *(Rows.of_columns(columns[law.places]).total() for law in laws)]
    ties += [problem.tie_break.cost] if problem.tie_break else []
    for part in program.definitions:
        pairs, count = part.arguments.products(), len(part.columns)
        if part.function == "expect":
            ties.append(Rows.of_columns(pairs.left) + Rows.of_columns(pairs.right))
        else:
            ties.append(part.arguments.summed(part.group, count) + Rows.of_columns(part.columns))
    rows = Rows.stacked(ties)
    tie, column = np.tile(rows.row, 2), np.concatenate([rows.left, rows.right])
    is_link, nodes = (column != NONE) & varies[column], program.width + len(rows)
    graph = coo_array((np.ones(is_link.sum()), (column[is_link], program.width + tie[is_link])), (nodes, nodes))
    return np.asarray(connected_components(graph, directed=False)[1][[columns[law.places[0]] for law in laws]])


def _within_ranges(problem: Problem, family: DistributionSpec) -> Problem:
    """A rule without a measure must hold wherever the laws can fall, and no further."""
    program, columns = problem.program, np.flatnonzero(problem.unknown)
    lower, upper = program.lower.copy(), program.upper.copy()
    for law in family.laws:
        own, (low, high) = columns[law.places], law.range
        is_cut = (lower[own] > low).any() or (upper[own] < high).any()
        if is_cut and law.name in (*NAMED_LAWS, "scenarios"):
            _require_inside(problem, law, own)
        lower[own], upper[own] = np.maximum(lower[own], low), np.minimum(upper[own], high)
    return replace(problem, program=replace(program, lower=lower, upper=upper))


def _require_inside(problem: Problem, law: Law, columns: Ints) -> None:
    low, high = problem.program.lower[columns], problem.program.upper[columns]
    if law.name == "scenarios":
        outside, allowed = float(law.weights @ ((law.points < low) | (law.points > high)).any(axis=1)), 0.0
    else:
        exact = in_scipy(law)
        outside, allowed = float(exact.cdf(np.nextafter(low[0], -np.inf)) + exact.sf(high[0])), _NEGLIGIBLE
    if outside > allowed:
        variable, entry = problem.variable_at(int(columns[0]))
        text = f"`{entry}` falls outside its bounds {number(100 * outside, 2)} % of the time under its distribution"
        raise fault(f"{text}; widen or remove them.", variable.span)
