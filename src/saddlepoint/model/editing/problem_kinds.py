"""The kinds of problem that New offers. Their numbers are made up, and their rules are the Builder's sentences."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Data:
    """The examples of a capacity are for each element of the list that it `serves`, and `shared_by` divides them."""

    name: str
    label: str
    over: tuple[str, ...]
    examples: tuple[float, ...]
    serves: str = ""
    shared_by: str = ""


@dataclass(frozen=True)
class ProblemKind:
    """`unknowns` are the ways in which its `demand` may be uncertain, and `waiting` the decisions that then wait."""

    title: str
    question: str
    lists: Mapping[str, tuple[str, ...]]
    data: tuple[Data, ...]
    statements: str
    unknowns: tuple[str, ...] = ()
    waiting: tuple[str, ...] = ()


_DEMANDS = (40, 50, 60, 70, 80)
_SUPPLY = ProblemKind(
    "Supply customers from sites",
    "Which sites should open, and who ships to whom?",
    {"Sites": ("North", "East", "South"), "Customers": ("Ashby", "Brook", "Colne", "Dale")},
    (
        Data("capacity", "Capacity", ("Sites",), (130, 110, 150), serves="Customers", shared_by="Sites"),
        Data("fixed_cost", "Fixed cost", ("Sites",), (400, 350, 480)),
        Data("freight", "Freight cost", ("Sites", "Customers"), (4, 9, 6, 11, 7)),
        Data("demand", "Demand", ("Customers",), _DEMANDS),
    ),
    """
var open[Sites] binary   "Sites to open"
var ship[Sites, Customers] >= 0   "Amount to ship"

minimize cost: sum(fixed_cost[s] * open[s] for s in Sites) +
  sum(freight[s, c] * ship[s, c] for s in Sites, c in Customers)   "Total cost"

constraint served[c in Customers]: sum(ship[s, c] for s in Sites) >= demand[c]   "Demand is met"
constraint within[s in Sites]: sum(ship[s, c] for c in Customers) <= capacity[s] * open[s]   "Only open sites ship"
""",
    ("range", "past"),
    ("ship",),
)
_STOCK = ProblemKind(
    "Produce and stock over time",
    "How much should be made in each period, and how much kept for later?",
    {"Periods": ("Jan", "Feb", "Mar", "Apr", "May", "Jun")},
    (
        Data("demand", "Demand", ("Periods",), (40, 50, 60, 90, 100)),
        Data("unit_cost", "Unit cost", ("Periods",), (10, 10, 11, 13, 14)),
        Data("capacity", "Most output", ("Periods",), (85,)),
        Data("opening", "Opening stock", (), (0,)),
        Data("holding", "Holding cost", (), (0.5,)),
    ),
    """
var make[Periods] >= 0   "Amount to make"
var stock[Periods] >= 0   "Stock at the end"

minimize cost: sum(unit_cost[t] * make[t] + holding * stock[t] for t in Periods)   "Total cost"

constraint carried[t in Periods]:
  stock[t] == (if t == first(Periods) then opening else stock[prev(t)]) + make[t] - demand[t]   "Stock is carried over"
constraint within[t in Periods]: make[t] <= capacity[t]   "Capacity is kept"
""",
    ("range",),
)
_MAKE = ProblemKind(
    "Make or buy in",
    "How much of each item should be made, if the rest must be bought at a higher price?",
    {"Items": ("Bread", "Cake", "Rolls")},
    (
        Data("demand", "Demand", ("Items",), _DEMANDS),
        Data("unit_cost", "Cost per unit made", ("Items",), (10, 12, 14, 16)),
        Data("rush_cost", "Cost per unit bought in", (), (20,)),
        Data("capacity", "Most that we can make", (), (50,), serves="Items"),
    ),
    """
var make[Items] >= 0   "Amount to make"
var buy[Items] >= 0   "Amount to buy in"

minimize cost: sum(unit_cost[i] * make[i] + rush_cost * buy[i] for i in Items)   "Total cost"

constraint served[i in Items]: make[i] + buy[i] >= demand[i]   "Demand is met"
constraint room: sum(make[i] for i in Items) <= capacity   "Capacity is kept"
""",
    ("range", "past"),
    ("buy",),
)
_ASSIGN = ProblemKind(
    "Assign or roster",
    "Who should take which job or shift?",
    {"People": ("Ana", "Ben", "Chloe", "Dev"), "Shifts": ("Mon", "Tue", "Wed", "Thu", "Fri")},
    (
        Data("pay", "Cost of assigning", ("People", "Shifts"), (80, 95, 110, 90, 120)),
        Data("needed", "People needed", ("Shifts",), (1,)),
        Data("most", "Most shifts", ("People",), (1,), serves="Shifts", shared_by="People"),
    ),
    """
var works[People, Shifts] binary   "Who works when"

minimize cost: sum(pay[p, s] * works[p, s] for p in People, s in Shifts)   "Total cost"

constraint covered[s in Shifts]: sum(works[p, s] for p in People) >= needed[s]   "Each shift is covered"
constraint load[p in People]: sum(works[p, s] for s in Shifts) <= most[p]   "Nobody has too many"
""",
)
_BLEND = ProblemKind(
    "Blend",
    "Which mix of ingredients meets the specification at least cost?",
    {"Ingredients": ("Soy", "Maize", "Oats", "Barley"), "Qualities": ("Protein", "Fibre")},
    (
        Data("price", "Price", ("Ingredients",), (9, 4, 6, 5, 7)),
        Data("content", "Content", ("Ingredients", "Qualities"), (30, 10, 22, 18, 26)),
        Data("least", "Least content", ("Qualities",), (20,)),
        Data("batch", "Size of the batch", (), (100,)),
    ),
    """
var use[Ingredients] >= 0   "Amount to use"

minimize cost: sum(price[i] * use[i] for i in Ingredients)   "Total cost"

constraint filled: sum(use[i] for i in Ingredients) == batch   "The batch is filled"
constraint rich[q in Qualities]:
  sum(content[i, q] * use[i] for i in Ingredients) >= least[q] * sum(use[i] for i in Ingredients)   "Quality is met"
""",
)
_INVEST = ProblemKind(
    "Invest",
    "Which projects give the most for the budget?",
    {"Projects": ("Depot", "Fleet", "Solar", "Software", "Training")},
    (
        Data("gain", "Expected return", ("Projects",), (90, 55, 70, 40, 25)),
        Data("outlay", "Cost", ("Projects",), (60, 40, 45, 30, 15)),
        Data("budget", "Budget", (), (22,), serves="Projects"),
    ),
    """
var chosen[Projects] binary   "Projects to fund"

maximize total_gain: sum(gain[p] * chosen[p] for p in Projects)   "Total return"

constraint afforded: sum(outlay[p] * chosen[p] for p in Projects) <= budget   "The budget is kept"
""",
)
_RIVALS = ProblemKind(
    "Set prices against rivals",
    "Where do prices settle, if each firm sets its own at the same time?",
    {"Firms": ("Alder", "Birch", "Cedar")},
    (
        Data("unit_cost", "Unit cost", ("Firms",), (10, 12, 14, 16)),
        Data("base", "Demand if all were free", ("Firms",), (100, 90, 110)),
        Data("own_effect", "Sales lost as its own price rises by 1", (), (2,)),
        Data("rival_effect", "Sales won as the rivals' average price rises by 1", (), (1,)),
    ),
    """
let rivals_price[f in Firms] =
  sum(price[g] for g in Firms if g != f) / max(1, size(Firms) - 1)   "Rivals' average price"
let sales[f in Firms] = base[f] - own_effect * price[f] + rival_effect * rivals_price[f]   "Sales"

player Firm[f in Firms]
  var price[f] >= 0   "Price"
  maximize profit: (price[f] - unit_cost[f]) * sales[f]   "Profit"
end
""",
)
_FOLLOWERS = ProblemKind(
    "Set prices for followers",
    "What should we charge, if each customer then buys from us or elsewhere, whichever is cheaper?",
    {"Customers": ("Ashby", "Brook", "Colne")},
    (
        Data("demand", "Demand", ("Customers",), _DEMANDS),
        Data("elsewhere", "Price elsewhere", ("Customers",), (14, 22, 18, 26)),
        Data("unit_cost", "Our cost per unit", (), (10,)),
    ),
    """
var price in [0, max(elsewhere[c] for c in Customers)]   "Our price"

maximize profit: sum(price * bought[c] - unit_cost * bought[c] for c in Customers)   "Our profit"

follower Customer[c in Customers]
  var bought[c] in [0, demand[c]]   "Bought from us"
  minimize bill: price * bought[c] + elsewhere[c] * (demand[c] - bought[c])   "Their bill"
end
""",
)
PROBLEM_KINDS = {
    "supply": _SUPPLY,
    "stock": _STOCK,
    "make": _MAKE,
    "assign": _ASSIGN,
    "blend": _BLEND,
    "invest": _INVEST,
    "rivals": _RIVALS,
    "followers": _FOLLOWERS,
}
