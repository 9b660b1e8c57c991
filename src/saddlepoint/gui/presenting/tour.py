"""The guided tour: three templates, and the chart that each is known for."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Stop:
    template: str
    heading: str
    words: str
    plays: bool  # the replay starts by itself


STOPS = (
    Stop(
        "depots",
        "Closing in on the best plan",
        "We make a plan, look for the surge that hurts it most, and plan again. Rings mark the towns that the surge "
        "strikes. When no surge can do more harm than the plan allows for, it is proved best.",
        plays=True,
    ),
    Stop(
        "newsvendor",
        "The worst odds",
        "The grey bars are the record of demand. The orange bars are the worst that the record could be hiding. "
        "Slide the doubt up and down, and watch the odds shift to slow days and the order follow.",
        plays=False,
    ),
    Stop(
        "cournot",
        "The path to a truce",
        "Each firm in turn makes its best reply to the other two. The lines level off where none of them "
        "gains by changing alone. That is called an equilibrium.",
        plays=True,
    ),
)
