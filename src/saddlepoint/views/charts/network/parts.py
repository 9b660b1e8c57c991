"""The nodes and links of a drawn network, as plain data."""

from dataclasses import dataclass
from typing import Literal

LinkLook = Literal["used", "idle", "unbuilt", "cut", "full", "tolled", "more", "less", "same"]
NodeLook = Literal["plain", "supply", "demand", "closed", "chosen", "shaded"]
Look = LinkLook | NodeLook | Literal["struck", "short"]


@dataclass(frozen=True)
class Node:
    """`x` runs to the right and `y` upward, in shares of the picture. `size` and `shade` run from 0 to 1.

    `key` is its name in hints. A `struck` node is hit by the scenario, and a `short` one is not fully served by links.
    `side` is where its name reads best: -1 on the left, 1 on the right, and 0 away from its links.
    """

    key: str
    name: str
    x: float
    y: float
    look: NodeLook = "plain"
    size: float = 0.0
    text: str = ""
    details: tuple[str, ...] = ()
    shade: float = 0.0
    struck: bool = False
    short: bool = False
    side: int = 0


@dataclass(frozen=True)
class Link:
    """From the node `tail` to `head`, the way that `amount` flows. `width` runs from 0 to 1."""

    tail: int
    head: int
    look: LinkLook
    amount: float
    width: float = 0.0
    text: str = ""
    details: tuple[str, ...] = ()
    directed: bool = True
    struck: bool = False
