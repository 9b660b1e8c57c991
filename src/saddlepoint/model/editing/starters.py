"""The small working models that New begins with, in the user's own items."""

import re
from dataclasses import dataclass, replace

from saddlepoint.model.authoring.analysis import analyse
from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.base.source import Source
from saddlepoint.model.editing.axes import sets_of
from saddlepoint.model.editing.elements import as_element, braced
from saddlepoint.model.editing.statements import editable
from saddlepoint.model.editing.transformations.uncertain import Doubt, made_uncertain
from saddlepoint.model.language.document import Document
from saddlepoint.model.language.tokens import quoted

_ALONE = """
set Items = {items}

param demand[{over}] = {demand}   "Demand"
param unit_cost[Items] = {costs}   "Cost per unit made"
param rush_cost = 20   "Cost per unit bought in"
param capacity = {capacity}   "Most that we can make"
{past}
var make[Items] >= 0   "Amount to make"
var buy[Items] >= 0{later}   "Amount to buy in"

minimize cost: sum(unit_cost[i] * make[i] + rush_cost * buy[i] for i in Items)   "Total cost"

constraint served[i in Items]: make[i] + buy[i] >= demand[i]   "Demand is met"
constraint room: sum(make[i] for i in Items) <= capacity   "Capacity is kept"
"""
_PAST = """set Days = 1..4
param past[Days, Items] = {}   "Past demand"
"""
_AVERAGE = "sum(past[d, i] for d in Days) / size(Days)"
_MARKET = """
set Items = {items}

param top_price = 100   "Price at which nobody buys"
param unit_cost[Items] = {costs}   "Cost per unit made"
"""
_RIVALS = """
let price = top_price - sum(output[j] for j in Items)   "Market price"

player Firm[i in Items]
  var output[i] >= 0   "Amount to sell"
  maximize profit: price * output[i] - unit_cost[i] * output[i]   "Profit"
end
"""
_FOLLOWERS = """param our_cost = 10   "Our cost per unit"

var ours in [0, top_price]   "Amount that we sell"
let price = top_price - ours - sum(output[j] for j in Items)   "Market price"

maximize our_profit: price * ours - our_cost * ours   "Our profit"

follower Firm[i in Items]
  var output[i] in [0, top_price]   "Amount that they sell"
  maximize profit: price * output[i] - unit_cost[i] * output[i]   "Their profit"
end
"""


@dataclass(frozen=True)
class Answers:
    """`who` is `alone`, `rivals` or `followers`; `unknown` is `nothing`, `range` or `past`."""

    title: str
    who: str
    unknown: str
    items: tuple[str, ...]
    from_sheet: bool = False


def blank(title: str) -> str:
    return f"title {quoted(title.strip() or 'My model')}\n"


def starter(answers: Answers) -> str:
    places = range(len(answers.items))
    demand = [40 + 10 * (place % 5) for place in places]
    past = [[round(value * (0.8 + 0.1 * ((day + k) % 5))) for k, value in enumerate(demand)] for day in range(4)]
    items = braced([as_element(item) for item in answers.items], editable(""))
    body = _body(answers, items, demand, [10 + 2 * (place % 4) for place in places], past, sum(demand))
    return _with_unknown(blank(answers.title) + body, answers, {})


def starter_around(document: Document, answers: Answers, name: str, source: Source) -> str:
    """The same model on a table that has been imported, and over that table's lists. `source` can read its link."""
    role = imported_name(answers)
    table = next((line for line in document.having("param") if line.name == name), None)
    lists, wanted = sets_of(table) if table else [], ("Days", "Items") if role == "past" else ("Items",)
    if len(lists) != len(wanted):
        shape = "a row for each day and a column for each item" if role == "past" else "one number for each item"
        raise fault(f"the table is imported, but the starting model needs {shape}; build on it with Add.")
    inputs = analyse(replace(source, text=document.text)).inputs
    totals = (found.values.sum() for found in inputs if found.name == name == "demand")
    lines = _body(answers, "", 0, 10, 0, round(next(totals, 150))).splitlines(keepends=True)
    body = "".join(line for line in lines if not line.startswith(("set ", f"param {role}[")))
    names = {role: name, **dict(zip(wanted, lists, strict=True))}
    body = re.sub(r'"[^"]*"|\w+', lambda word: names.get(word.group(), word.group()), body.lstrip("\n"))
    return _with_unknown(document.text.replace(blank(""), blank(answers.title), 1) + body, answers, names)


def _body(answers: Answers, items: str, demand: object, costs: object, past: object, capacity: int) -> str:
    has_past = answers.unknown == "past"
    return {"alone": _ALONE, "rivals": _MARKET + _RIVALS, "followers": _MARKET + _FOLLOWERS}[answers.who].format(
        items=items,
        over="i in Items" if has_past else "Items",
        demand=_AVERAGE if has_past else demand,
        costs=costs,
        capacity=capacity,
        later=" recourse" * (answers.unknown != "nothing"),
        past=_PAST.format(past) * has_past,
    )


def _with_unknown(text: str, answers: Answers, names: dict[str, str]) -> str:
    if answers.who != "alone" or answers.unknown == "nothing":
        return text
    document = editable(text)
    demand = next(line for line in document.having("param") if line.name == names.get("demand", "demand"))
    doubt = Doubt("past", size=0, samples=names.get("past", "past")) if answers.unknown == "past" else Doubt("budget")
    return made_uncertain(document, demand, doubt)


def imported_name(answers: Answers) -> str:
    """The data that a spreadsheet is asked for first."""
    return "unit_cost" if answers.who != "alone" else "past" if answers.unknown == "past" else "demand"
