"""What a solve found. Views, reports and storage read this and nothing else."""

from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Literal

from saddlepoint.model.base.diagnostics import Diagnostic, InputError, Span
from saddlepoint.model.base.phrases import Labelled
from saddlepoint.model.core.arrays import Floats, Ints
from saddlepoint.model.core.blueprint import Blueprint
from saddlepoint.model.core.blueprint import Kind as Kind
from saddlepoint.model.core.blueprint import Role as Role
from saddlepoint.model.core.index import Index
from saddlepoint.model.core.stress import Stress


class Status(StrEnum):
    OPTIMAL = "optimal"
    EQUILIBRIUM = "equilibrium"
    FEASIBLE = "feasible"
    BOUND = "bound"
    APPROXIMATE = "approximate"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    NOT_CONVERGED = "not_converged"
    LIMIT = "limit"
    CANCELLED = "cancelled"
    ERROR = "error"


class Guarantee(StrEnum):
    EXACT = "exact"
    CONSERVATIVE = "conservative"
    RELAXATION = "relaxation"
    APPROXIMATE = "approximate"
    LOCAL = "local"


Criterion = Literal["plain", "worst", "nominal", "regret", "expected", "worst-expected", "worst-measured"]


@dataclass(frozen=True, eq=False)
class Table(Labelled):
    """The numbers of one symbol, in the order of its index. NaN stands for an entry that has no value."""

    name: str
    label: str
    role: Role
    index: Index
    values: Floats
    kind: Kind = "continuous"
    line: int = 0


@dataclass(frozen=True, eq=False)
class Scene:
    """One state of a model: its decisions and formulas in one scenario."""

    values: tuple[Table, ...]
    scenario: tuple[Table, ...] = ()
    duals: tuple[Table, ...] = ()
    objective: float | None = None


@dataclass(frozen=True)
class Goal(Labelled):
    """The objective as its owner named it, and how uncertainty was turned into one number."""

    name: str
    label: str
    sense: Literal["minimize", "maximize"]
    criterion: Criterion = "plain"


@dataclass(frozen=True)
class Chance:
    """The probability that a line's event goes wrong: under the nominal distribution, at worst, and as allowed."""

    nominal: float | None
    worst: float
    limit: float | None


@dataclass(frozen=True)
class Density:
    """In this region, a continuous worst distribution is `ratio` times its reference."""

    region: str
    ratio: float


@dataclass(frozen=True, eq=False)
class Distribution:
    """A worst-case distribution beside the nominal one: a row of `points` per scenario, a column per name.

    A point may belong to only one of the two. `nominal` is all zero where the ambiguity set has no nominal member.
    `outcomes` is the line's value at each point: the objective, or the excess of a constraint or an event.
    """

    names: tuple[str, ...]
    label: str
    points: Floats
    weights: Floats
    nominal: Floats
    outcomes: Floats | None = None
    origins: Ints | None = None  # for a transport: the point, a sample, from which each point's weight came
    chance: Chance | None = None
    tail: float | None = None  # the share of the line's `cvar`
    regions: tuple[Density, ...] = ()
    note: str = ""
    labels: tuple[str, ...] = ()  # for each name, where they are of several `random`s
    regimes: tuple[str, ...] = ()  # of each point, in a model with an `event`


@dataclass(frozen=True, eq=False)
class TreeStage:
    """The nodes of one stage of a scenario tree, a row for each. `parents` count in the stage before.

    `seen` has the values of the `unknowns` that this stage reveals, and `values` those of its `decisions`.
    """

    parents: Ints
    chances: Floats
    unknowns: tuple[str, ...]
    seen: Floats
    decisions: tuple[str, ...]
    values: Floats


@dataclass(frozen=True, eq=False)
class LineCase:
    """The worst case of one objective or constraint."""

    name: str
    worst_case: dict[str, float] | None = None
    distribution: Distribution | None = None


@dataclass(frozen=True)
class Iteration:
    """One entry of the trace. `lower` and `upper` bracket the optimum, whichever way the objective points."""

    iteration: int
    seconds: float
    lower: float | None = None
    upper: float | None = None
    residual: float | None = None
    values: dict[str, float] | None = None
    payoffs: dict[str, float] | None = None
    worst_case: dict[str, float] | None = None
    inner: tuple[tuple[float | None, float | None], ...] | None = None  # the bounds of each round of a nested search
    prices: dict[str, float] | None = None  # multipliers of the shared constraints
    plan: dict[str, float] | None = None  # the first-stage decisions that `worst_case` answers
    # That plan, scenario and recourse in full, by the blueprint's columns. The recourse is NaN if there is none.
    point: Floats | None = field(default=None, compare=False)


@dataclass(frozen=True)
class CheckItem:
    name: str
    passed: bool
    detail: str
    gains: tuple[Table, ...] = ()  # what each player of a block would gain by changing alone


@dataclass(frozen=True)
class Reading:
    """How one table was read. `notes` say what was left out, or decided on the user's behalf."""

    name: str
    file: str
    sheet: str
    range: str
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Size:
    variables: int
    integers: int
    constraints: int


@dataclass(frozen=True)
class Step:
    """One entry of the Explain view: what was done, and why that is valid. `formula` is LaTeX."""

    title: str
    reason: str
    exact: bool = True
    before: Size | None = None
    after: Size | None = None
    formula: str = ""


@dataclass(frozen=True)
class Finding:
    """Part of why there is no answer. `name` is a constraint's entry, a bound such as `x[a] <= 5`, or a decision.

    conflict: a member of an irreducible infeasible subsystem (IIS) of constraints and bounds.
    loosening: to be loosened by `amount`; all of these together are the least relaxation that is feasible.
    runaway: a decision that moves by `amount` for each step along an unbounded ray.
    """

    kind: Literal["conflict", "loosening", "runaway"]
    name: str
    span: Span | None = None
    amount: float | None = None
    caption: str = ""  # of its statement
    place: str = ""  # its entry, as a title
    limit: str = ""  # of a bound: `≤ 5`
    share: float | None = None  # where a conflict is a plain sum: what this asks for or, if negative, allows
    row: int | None = None  # in the model's program; a bound has a `column` instead
    column: int | None = None


Oddity = Literal["", "large", "small", "negative", "positive", "zero", "off_slider"]


@dataclass(frozen=True)
class Suspect(Labelled):
    """A number on which an infeasible model's conflict depends.

    It is at `position` in the param `name` or, without a position, written at `span` in the statement `name`.
    With `mended` in its place the model has a checked plan: alone, or together with all others that are `is_joint`.
    """

    name: str
    label: str
    entry: str  # `demand[London]`
    place: str  # `London`
    position: int | None
    span: Span
    value: float
    oddity: Oddity = ""
    neighbour: float | None = None  # the nearest of the values from which it stands out
    mended: float | None = None
    is_joint: bool = False


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """Right-hand-side ranging of the constraint whose `duals` table has this name, and its slack."""

    name: str
    slack: Floats
    fall: Floats
    rise: Floats


@dataclass(frozen=True, eq=False)
class Plane:
    """A model of two decisions on a grid. The grids' entry [i, j] is at (xs[i], ys[j]), and NaN where undefined.

    `excess` is at most zero in the feasible region and positive outside, so its zero contour is the region's edge.
    `lines` is the same for each equality, which `excess` leaves out. `dots` are the feasible points where both
    decisions are integer, and `path` has a row for each iterate of a local method.
    """

    names: tuple[str, str]
    xs: Floats
    ys: Floats
    objective: Floats
    excess: Floats
    lines: tuple[Floats, ...] = ()
    dots: Floats | None = None
    answer: tuple[float, float] | None = None
    path: Floats | None = None


@dataclass(frozen=True, eq=False)
class Curve:
    """A function of one variable beside its piecewise-linear approximation. `at` is the answer's argument."""

    title: str
    argument: str
    xs: Floats
    exact: Floats
    corner_xs: Floats
    corner_ys: Floats
    at: float | None = None


@dataclass(frozen=True, eq=False)
class Rule:
    """An affine decision rule: `names[i]` is `constants[i]` plus `slopes[i]` times the parameters."""

    names: tuple[str, ...]
    unknowns: tuple[str, ...]
    constants: Floats
    slopes: Floats


@dataclass(frozen=True)
class ProbabilisticGuarantee:
    """A budget set or a ball over `count` parameters, and the least probability that one constraint holds.

    It assumes that the parameters are independent, average out at the set's centre, and stay within one unit of it.
    The unit is the distance to the bounds or, without bounds, that in which the ball is round.
    """

    name: str
    line: int
    kind: Literal["budget", "ball"]
    size: float
    count: int
    probability: float


@dataclass(frozen=True)
class Efficiency:
    """The Pareto test: what the plan tested could gain at the set's centre while losing nowhere in the set."""

    tested: Literal["start", "found"]
    gain: float
    every_optimum: bool | None = None  # whether all robust optima are efficient; None if that was not decided


@dataclass(frozen=True, eq=False)
class Scenarios:
    """A row of `points` for each scenario, and a column for each name."""

    names: tuple[str, ...]
    points: Floats


@dataclass(frozen=True)
class PriceOfRobustness:
    """The robust plan beside the one made for the nominal values alone.

    `naive_worst` is None if that plan is infeasible somewhere in the set: at `outcome`, by the amounts in `broken`.
    """

    naive_nominal: float | None
    naive_worst: float | None
    robust_nominal: float | None
    robust_worst: float | None
    naive_plan: dict[str, float]
    outcome: dict[str, float]
    broken: tuple[Finding, ...] = ()
    naive_at_nominal: Scene | None = field(default=None, compare=False)
    naive_at_worst: Scene | None = field(default=None, compare=False)  # its recourse is NaN if there is none


@dataclass(frozen=True, eq=False)
class Mixture:
    """A mixed strategy: how often one player takes each of its options."""

    player: str
    options: tuple[str, ...]
    shares: Floats


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """One of the extreme equilibria of a matrix game."""

    values: dict[str, float]
    payoffs: dict[str, float]
    mixtures: tuple[Mixture, ...]


@dataclass(frozen=True)
class Tiers:
    """Who moves first: the first few entries of the leaders' decisions, and the symbols that followers decide."""

    leading: tuple[str, ...]
    following: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Response:
    """What happens as the decision `name` takes each of `xs`.

    Each entry of `series` is NaN where there is no answer.
    """

    name: str
    xs: Floats
    series: dict[str, Floats]


@dataclass(frozen=True, eq=False)
class Cooperation:
    """The social optimum, within everyone's constraints. `total` and `selfish` add gains and take off costs."""

    total: float
    selfish: float
    values: dict[str, float]
    payoffs: dict[str, float]


@dataclass(frozen=True, eq=False)
class Result:
    """`diagnostics` is filled for bad input alone; an error without any is a solver's failure."""

    status: Status
    message: str
    title: str = ""
    summary: str = ""  # the problem's class and size: "Two-stage robust · 15 decisions · 3 unknowns"
    method: str | None = None
    guarantee: Guarantee | None = None
    seconds: float = 0.0
    goal: Goal | None = None
    objective: float | None = None
    bound: float | None = None
    values: tuple[Table, ...] = ()
    duals: tuple[Table, ...] = ()
    payoffs: tuple[Table, ...] = ()
    worst_case: tuple[Table, ...] = ()
    nominal: tuple[Table, ...] = ()  # the nominal scenario, table for table beside `worst_case`
    distribution: Distribution | None = None
    by_line: tuple[LineCase, ...] = ()
    trace: tuple[Iteration, ...] = ()
    check: tuple[CheckItem, ...] = ()
    steps: tuple[Step, ...] = ()
    diagnostics: tuple[Diagnostic, ...] = ()
    findings: tuple[Finding, ...] = ()
    suspects: tuple[Suspect, ...] = ()  # the likeliest first
    sensitivity: tuple[Sensitivity, ...] = ()
    plane: Plane | None = None
    curves: tuple[Curve, ...] = ()
    interval: tuple[float, float] | None = None  # of 95 % confidence, around an objective estimated from samples
    rule: Rule | None = None
    lifted_rule: Rule | None = None  # by regime, and in functions of the unknowns too, so it is only shown
    tree: tuple[TreeStage, ...] = ()
    assurances: tuple[ProbabilisticGuarantee, ...] = ()
    efficiency: Efficiency | None = None
    defeating: Scenarios | None = None  # an irreducible set of scenarios that no first stage survives
    mixtures: tuple[Mixture, ...] = ()
    equilibria: tuple[Equilibrium, ...] = ()
    players: dict[str, str] | None = None  # the first few decisions of each `player`, and whose they are
    tiers: Tiers | None = None
    pessimistic: float | None = None  # the objective if ties go against the leader; may be infinite
    interrupted: bool = False  # the application died during the solve; the status is then `error`
    price: PriceOfRobustness | None = None  # these answer a question about a run, and are no part of the run
    outline: Scenarios | None = None
    responses: tuple[Response, ...] = ()
    cooperation: Cooperation | None = None
    stress: Stress | None = None
    readings: tuple[Reading, ...] = ()
    blueprint: Blueprint | None = None
    forecast: Scene | None = None  # the plan with its best recourse at `nominal`; `values` has that at `worst_case`
    # What `message` says, as data, so that no view has to read it.
    note: str | None = None  # the method's clause in it; None unless `wording.with_message` wrote it
    no_equilibrium: bool = False  # why a game is `infeasible`, if not because its constraints clash
    outcomes_tried: int | None = None  # the plan is known to work in these alone, not in the whole set
    outside_set: bool = False  # the scenario of a what-if question lies outside the uncertainty set

    @property
    def checked(self) -> bool:
        return bool(self.check) and all(item.passed for item in self.check)

    @property
    def has_answer(self) -> bool:
        """Whether there is a point to act on: a checked one, or one that is labelled approximate."""
        return bool(self.values) and (self.checked or self.status is Status.APPROXIMATE)

    def without_beaten_bounds(self, slack: float = 0.0) -> "Result":
        """With no bound, here or in the trace, that the checked answer beats. One within `slack` of it becomes it."""
        value = self.objective
        if self.goal is None or value is None or not self.checked or self.status is Status.APPROXIMATE:
            return self
        sign = 1 if self.goal.sense == "minimize" else -1

        def valid_bound(bound: float | None) -> float | None:
            excess = 0.0 if bound is None else (bound - value) * sign
            return bound if excess <= 0 else value if excess <= slack else None

        def valid_incumbent(found: float | None) -> float | None:
            """An incumbent that beats the proved bound leaned on a solver's tolerance, and was infeasible."""
            proved = valid_bound(self.bound)
            beats_bound = found is not None and proved is not None and (proved - found) * sign > slack
            return None if beats_bound else found

        low, high = (valid_bound, valid_incumbent) if sign > 0 else (valid_incumbent, valid_bound)
        trace = (replace(entry, lower=low(entry.lower), upper=high(entry.upper)) for entry in self.trace)
        return replace(self, bound=valid_bound(self.bound), trace=tuple(trace))

    @classmethod
    def refusal(cls, error: InputError) -> "Result":
        return cls(Status.ERROR, str(error), diagnostics=error.diagnostics)
