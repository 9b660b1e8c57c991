"""The two colour schemes."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Colours:
    window: str
    surface: str
    raised: str
    border: str
    grid: str
    text: str
    muted: str
    faint: str
    accent: str
    on_accent: str
    accent_wash: str
    good: str
    good_wash: str
    bad: str
    bad_wash: str
    warning: str
    warning_wash: str
    keyword: str
    string: str
    number: str
    neutral: str  # the series that others are compared with
    series: tuple[str, ...]  # after Okabe and Ito, whose hues colour-blind people can tell apart
    ramp: tuple[str, ...]  # for heat maps: ordered by lightness alone


LIGHT = Colours(
    window="#f3f5f8",
    surface="#ffffff",
    raised="#f6f8fa",
    border="#d5dae2",
    grid="#e8ebf0",
    text="#1a2230",
    muted="#586476",
    faint="#98a2b1",
    accent="#1662c4",
    on_accent="#ffffff",
    accent_wash="#e3eefc",
    good="#14733c",
    good_wash="#e1f4e8",
    bad="#bf2029",
    bad_wash="#fde9ea",
    warning="#7a4e00",
    warning_wash="#fff3d1",
    keyword="#7433b8",
    string="#14733c",
    number="#ab4a00",
    neutral="#a3adbb",
    series=("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333", "#998f00"),
    ramp=("#eef5fc", "#8cc0e4", "#1f78b8", "#08306b"),
)

DARK = Colours(
    window="#14171c",
    surface="#1d2128",
    raised="#252a33",
    border="#39414d",
    grid="#2c323c",
    text="#e7eaef",
    muted="#a0abba",
    faint="#687384",
    accent="#6cabff",
    on_accent="#0c1726",
    accent_wash="#213550",
    good="#62d08e",
    good_wash="#1b3a29",
    bad="#ff8489",
    bad_wash="#432226",
    warning="#f4ca68",
    warning_wash="#3b3015",
    keyword="#c9a0ff",
    string="#8ad6a2",
    number="#ffb575",
    neutral="#6d7889",
    series=("#56b4e9", "#f0883e", "#2fc79b", "#dd94bd", "#f0e442", "#4685d8", "#dddddd", "#c98a00"),
    ramp=("#1f2c3d", "#1d5a8f", "#4aa3dc", "#d5ecfb"),
)
