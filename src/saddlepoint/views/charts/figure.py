"""A chart as plain data. NaN stands for a missing value, and `colour` counts in the theme's series."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal

from saddlepoint.model.core.arrays import Floats
from saddlepoint.views.common.questions import Question

NEUTRAL = -1  # the colour of what the rest is compared with
Point = tuple[float, float]
Role = Literal[
    "", "nominal", "worst", "limit", "incumbent", "bound", "gap", "equilibrium", "pessimistic", "planner", "response"
]


@dataclass(frozen=True, eq=False)
class _Mark:
    """`name` is for the legend, and may be a user's label. Code that looks for a mark goes by `role`."""

    name: str
    role: Role = field(default="", kw_only=True)


@dataclass(frozen=True)
class Scale:
    """With `categories`, place 0 is the first of them. Without `ends`, the marks decide them.

    `log` is for lines on the upright scale, whose `ends` are then powers of ten.
    """

    title: str
    categories: tuple[str, ...] = ()
    whole: bool = False
    ends: tuple[float, float] | None = None
    log: bool = False
    names_all: bool = False  # every category is written, cut short if need be


@dataclass(frozen=True, eq=False)
class Line(_Mark):
    """Points joined in order. A line of one point is a marker.

    A `curve` shows no points, `dots` are not joined, and `steps` hold each value until the next. `markers` are large
    dots, each with one of the `labels` beside it. A missing value breaks a curve, or a `broken` line. `rings`
    are hollow dots. With `chances`, in per cent, a dot's area shows its chance.
    """

    x: Floats
    y: Floats
    colour: int
    style: Literal["joined", "curve", "dots", "steps", "markers", "broken", "rings"] = "joined"
    labels: tuple[str, ...] = ()
    large: bool = False  # its symbols, or its curve, show from behind later lines
    chances: Floats | None = None
    label_shift: float = 0.0  # if not zero, the labels stand level with their points, and this far along x


def step_corners(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """The corners of a line that holds each value until the next."""
    return x.repeat(2)[1:], y.repeat(2)[:-1]


@dataclass(frozen=True, eq=False)
class Band(_Mark):
    x: Floats
    low: Floats
    high: Floats
    colour: int


@dataclass(frozen=True, eq=False)
class Polygon(_Mark):
    """Its corners, in order."""

    x: Floats
    y: Floats
    colour: int


@dataclass(frozen=True, eq=False)
class Bars(_Mark):
    """One height per category. Several in a figure stand side by side where they share a category.

    `missing` is written where there is none.
    """

    heights: Floats
    colour: int
    missing: str = ""


@dataclass(frozen=True, eq=False)
class Columns(_Mark):
    """Bars on a scale of numbers. Each stands for `width` around its middle or, if `is_exact`, for the middle alone."""

    x: Floats
    heights: Floats
    width: float
    colour: int
    is_exact: bool


StrokeStyle = Literal["solid", "dashed", "dotted", "arrows"]


@dataclass(frozen=True, eq=False)
class Strokes(_Mark):
    """Straight lines, each from a row (x, y) of `starts` to that of `ends`."""

    starts: Floats
    ends: Floats
    colour: int
    style: StrokeStyle


@dataclass(frozen=True, eq=False)
class Heat(_Mark):
    """A row per category of y, a column per category of x."""

    values: Floats


@dataclass(frozen=True, eq=False)
class Region(_Mark):
    """Where `excess` is at most zero. Its entry [i, j] is at (xs[i], ys[j])."""

    xs: Floats
    ys: Floats
    excess: Floats
    colour: int


@dataclass(frozen=True, eq=False)
class Contours(_Mark):
    """Where `values`, on a grid like a region's, are at each level. If `labelled`, the levels are written on them."""

    xs: Floats
    ys: Floats
    values: Floats
    levels: tuple[float, ...]
    colour: int
    labelled: bool = False
    dashed: bool = False


Mark = Line | Band | Polygon | Bars | Columns | Strokes | Heat | Region | Contours


@dataclass(frozen=True, eq=False)
class Figure:
    """Without marks, only the title and the note are shown. `handle` is a point that the user may move.

    Where `note` does not suit a view, the chart gives another: `paper_note` invites no click or drag, and
    `plain_note` is for presenting.
    """

    title: str
    note: str
    x: Scale
    y: Scale
    marks: tuple[Mark, ...]
    handle: Point | None = None
    paper_note: str | None = None
    plain_note: str | None = None


@dataclass(frozen=True)
class Picker:
    """Something that the user chooses about a chart."""

    title: str
    choices: tuple[str, ...]
    default: int = 0
    shared: bool = False  # the choice holds for every chart with a picker of this title


@dataclass(frozen=True)
class Chart:
    """`figure` takes the place chosen in each picker, and is called only for the chart on show.

    So does `asks`, whose reply then comes last among the arguments of `figure`; it is None until it is known.
    `outcome_at` takes a point of the figure before the places, and gives the unknowns that a click there means.
    Once the user has moved a figure's handle, `figure` is told its place as `handle`.
    """

    name: str
    figure: Callable[..., Figure]
    pickers: tuple[Picker, ...] = ()
    minor: bool = False  # it says little about this result, so it goes last
    asks: Callable[..., Question] | None = None
    outcome_at: Callable[..., Mapping[str, float]] | None = None
    rounds: tuple[int, ...] = ()  # its lines have a point for each of these, and can be played
    offers_list: bool = False  # of all equilibria
