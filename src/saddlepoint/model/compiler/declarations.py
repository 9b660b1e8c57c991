"""Statements that declare a name: sets, params, decisions, unknowns and `let`."""

import numpy as np

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.base.phrases import number
from saddlepoint.model.compiler import tables
from saddlepoint.model.compiler.blocks import declared_over
from saddlepoint.model.compiler.domain import Domain
from saddlepoint.model.compiler.frame import Frame, as_rows, join_values
from saddlepoint.model.compiler.gaps import MISSING, fill_gaps, find_gaps, name_gaps
from saddlepoint.model.compiler.index_lists import Expansion, expand
from saddlepoint.model.compiler.lists import filled, items
from saddlepoint.model.compiler.lookup import find_all
from saddlepoint.model.compiler.restrictions import Restrictions, restrictions_of
from saddlepoint.model.compiler.scope import Scope, Symbol, Value
from saddlepoint.model.compiler.sets import members_listed, named, set_of
from saddlepoint.model.compiler.table_call import table_call
from saddlepoint.model.core.arrays import Floats, Ints, Mask
from saddlepoint.model.core.functions import Range
from saddlepoint.model.core.problem import Variable
from saddlepoint.model.core.result import Kind, Role
from saddlepoint.model.core.rows import Rows
from saddlepoint.model.core.tolerances import NOISE
from saddlepoint.model.language.syntax import Group, Node, Statement

_ATTRIBUTES = {
    "var": (">=", "<=", "in", "binary", "integer", "symmetric", "start", "recourse"),
    "uncertain": (">=", "<=", "in", "binary", "integer", "symmetric", "nominal"),
    "random": (">=", "<=", "in", "binary", "integer"),
}

_LARGEST_BOUND = 1e19


def declare(statement: Statement, scope: Scope) -> Symbol:
    if statement.keyword == "set" and statement.over and statement.body:
        expansion = expand(statement.over, Frame(scope))
        members = members_listed(statement.body, expansion.frame)
        scope.keep(len(members.owner))
        return Symbol(statement, expansion.domain(), members=members)
    if statement.keyword == "set":
        found = set_of(statement.body, Frame(scope)) if statement.body else tables.set_from_table(statement, scope)
        return Symbol(statement, named(found, statement.name))
    expansion, owners = declared_over(statement, scope)
    domain = expansion.domain()
    if statement.keyword in _ATTRIBUTES:
        return Symbol(statement, domain, _variable(statement, expansion, domain, owners))
    assert statement.body
    body = statement.body
    if gap := _first_gap(statement, expansion):
        is_gap = _mark_gaps(statement, body, expansion, domain)
        if is_gap.any():
            raise name_gaps(statement.name, domain.index(scope.lexicon), is_gap, gap)
        body = fill_gaps(body, 0.0)  # `change` lines give every one of them
    if statement.keyword == "param":
        return Symbol(statement, domain, _param(statement, body, expansion, domain))
    value = filled(body, expansion)
    return Symbol(statement, domain, value.merged() if isinstance(value, Rows) else value)


def declare_with_gaps(param: Statement, scope: Scope) -> Symbol | None:
    """A param with NaN for each `missing`, for a form to show. No formula ever sees these values."""
    expansion = declared_over(param, scope)[0]
    if param.body is None or not _first_gap(param, expansion):
        return None
    domain = expansion.domain()
    known = _param(param, fill_gaps(param.body, 0.0), expansion, domain)
    numbers = expansion.frame.as_numbers(known, param.body)
    return Symbol(param, domain, np.where(_mark_gaps(param, param.body, expansion, domain), np.nan, numbers))


def _first_gap(statement: Statement, expansion: Expansion) -> Node | None:
    frame = expansion.frame
    is_taken = MISSING in frame.scope.declarations or MISSING in frame.bindings
    return None if is_taken else next(find_gaps(statement.body), None)


def _mark_gaps(statement: Statement, body: Node, expansion: Expansion, domain: Domain) -> Mask:
    """An entry is a gap if it moves with what is put for `missing`."""
    trials = fill_gaps(body, 0.0), fill_gaps(body, 1.0)
    if statement.keyword == "param":
        low, high = (_param(statement, trial, expansion, domain) for trial in trials)
    else:
        low, high = (filled(trial, expansion) for trial in trials)
    if isinstance(low, Rows) or isinstance(high, Rows):
        return np.asarray(as_rows(low).constant != as_rows(high).constant)
    return np.asarray(low != high)


def _param(statement: Statement, body: Node, expansion: Expansion, domain: Domain) -> Value:
    frame = expansion.frame
    if table := table_call(statement):
        value: Value = tables.values_from_table(table, expansion, domain)
    else:
        value = filled(body, expansion)
    if isinstance(value, Rows):
        raise fault(f"`{statement.name}` depends on a decision or an unknown; declare it with `let`.", body.span)
    for change in _amendments("change", statement, frame.scope):
        found, new = _amendment(change, domain, frame.scope)
        source = np.arange(domain.size)
        source[found] = domain.size + np.arange(len(found))
        value = join_values([value, frame.as_data(new, change)], frame, change)[source]
    return value


def _amendments(keyword: str, statement: Statement, scope: Scope) -> list[Statement]:
    return [other for other in scope.document.having(keyword) if other.name == statement.name]


def _amendment(statement: Statement, domain: Domain, scope: Scope) -> tuple[Ints, Value]:
    """The positions that a `change` or `fix` names, and their values. Without indices it names all."""
    assert statement.body
    with scope.inside(statement):
        if statement.over is None:
            whole = declared_over(scope.declarations[statement.name], scope)[0]
            return np.arange(domain.size), filled(statement.body, whole)
        expansion = expand(statement.over, Frame(scope))
        found = find_all(statement.name, domain, list(expansion.keys), expansion.frame, statement.span)
        return found, filled(statement.body, expansion)


def _variable(statement: Statement, expansion: Expansion, domain: Domain, owners: Ints) -> Rows:
    scope = expansion.frame.scope
    _check_attributes(statement)
    wanted = restrictions_of(statement, expansion)
    is_integer = statement.attribute("integer") or wanted.is_whole
    kind: Kind = "binary" if statement.attribute("binary") else "integer" if is_integer else "continuous"
    declared = _bounds(statement, wanted, expansion.frame, domain, kind)
    lower, upper = _fixed(statement, expansion.frame, domain, kind, declared)
    place = _mirrored(statement, domain)
    own, column = np.unique(place, return_inverse=True)
    np.maximum.at(lower, place, lower.copy())
    np.minimum.at(upper, place, upper.copy())
    columns = scope.builder.add_columns(len(own), lower[own], upper[own], kind != "continuous")[column]
    given = statement.attribute("start") or statement.attribute("nominal")
    start = _numbers(given.values[0], expansion) if given else np.full(domain.size, np.nan)
    role: Role = (
        "unknown" if statement.keyword != "var" else "recourse" if statement.attribute("recourse") else "decision"
    )
    heading = statement.name, statement.label, statement.name_span, domain.index(scope.lexicon)
    variable = Variable(*heading, columns, role, kind, _seen(statement, expansion.frame), declared)
    scope.variables.append((variable, owners, start))
    rows = wanted.rows_for(Rows.of_columns(columns), expansion.frame, statement)
    if len(rows.rows):
        scope.restrictions.append((statement, domain, owners, rows))
    return Rows.of_columns(columns)


def _numbers(node: Node, expansion: Expansion) -> Floats:
    return expansion.frame.as_numbers(filled(node, expansion), node)


def _check_attributes(statement: Statement) -> None:
    seen: set[str] = set()
    for attribute in statement.attributes:
        if attribute.word not in (*_ATTRIBUTES[statement.keyword], "among"):
            raise fault(f"`{attribute.word}` does not apply to `{statement.keyword}`; remove it.", attribute.span)
        if attribute.word in seen:
            raise fault(
                f"`{statement.name}` has `{attribute.word.replace('among', 'in')}` twice; remove one.", attribute.span
            )
        seen.add(attribute.word)


def _bounds(statement: Statement, wanted: Restrictions, frame: Frame, domain: Domain, kind: Kind) -> Range:
    lower, upper = wanted.lower, wanted.upper
    if kind == "binary":
        lower, upper = np.maximum(lower, 0), np.minimum(upper, 1)
    index = domain.index(frame.scope.lexicon)
    for place in np.flatnonzero((lower > upper) | (lower == np.inf) | (upper == -np.inf))[:1].tolist():
        ends = f"at least {number(lower[place])} and at most {number(upper[place])}"
        raise fault(f"`{index.name(statement.name, place)}` cannot be {ends}; mend its bounds.", statement.name_span)
    reach = np.maximum(*(np.where(np.isfinite(end), np.abs(end), 0) for end in (lower, upper)))
    for place in np.flatnonzero(reach >= _LARGEST_BOUND)[:1].tolist():
        beyond = f"a bound of {number(reach[place])}, which solvers take for none at all"
        raise fault(
            f"`{index.name(statement.name, place)}` has {beyond}; write `inf`, or use larger units.",
            statement.name_span,
        )
    if kind != "continuous":
        lower, upper = np.ceil(lower - NOISE), np.floor(upper + NOISE)
    return lower, upper


def _fixed(statement: Statement, frame: Frame, domain: Domain, kind: Kind, declared: Range) -> Range:
    lower, upper = declared[0].copy(), declared[1].copy()
    for fix in _amendments("fix", statement, frame.scope):
        found, value = _amendment(fix, domain, frame.scope)
        value = frame.as_numbers(value, fix)
        wrong = (value < lower[found]) | (value > upper[found]) | np.isinf(value)
        for at in np.flatnonzero(wrong | ((value != value.round()) & (kind != "continuous")))[:1].tolist():
            allowed = f"{'a whole number' if kind != 'continuous' else 'a value'} from {number(lower[found[at]])}"
            name = domain.index(frame.scope.lexicon).name(statement.name, int(found[at]))
            raise fault(
                f"`{name}` cannot be {number(value[at])}; use {allowed} to {number(upper[found[at]])}.", fix.span
            )
        lower[found] = upper[found] = value
    return lower, upper


def _mirrored(statement: Statement, domain: Domain) -> Ints:
    """For each position, the one whose column it shares."""
    place = np.arange(domain.size)
    attribute = statement.attribute("symmetric")
    if attribute is None:
        return place
    keys = domain.columns
    mirror = domain.find([*keys[:-2], keys[-1], keys[-2]], domain.size) if domain.width >= 2 else np.array([-1])
    if (mirror < 0).any():
        raise fault(f"`{statement.name}` is not square, so cannot be symmetric; use one set twice.", attribute.span)
    return np.minimum(place, mirror)


def _seen(statement: Statement, frame: Frame) -> tuple[Ints, Ints] | None:
    attribute = statement.attribute("recourse")
    if attribute is None or not attribute.values:
        return None
    group = attribute.values[0]
    assert isinstance(group, Group)
    listed = items(group.items, frame, group, flat=True)
    rows = as_rows(listed.values)
    unknowns = [variable.columns for variable, _, _ in frame.scope.variables if variable.role == "unknown"]
    if (rows.lengths() != 1).any() or not np.isin(rows.left, np.concatenate([[], *unknowns])).all():
        raise frame.fault(group, "must list unknowns alone; name those that the decision sees.")
    return listed.owner[rows.row], rows.left
