"""A titled group of tables."""

from PySide6.QtWidgets import QWidget

from saddlepoint.gui.widgets.layouts import column, in_frame
from saddlepoint.gui.widgets.plain import Label
from saddlepoint.gui.widgets.table import GridModel, NumberTable
from saddlepoint.views.tables.listings import Section

NARROWEST, _PROSE = 340, 720


def section_view(section: Section) -> tuple[QWidget, int]:
    """With the width that its tables need and no more, so that numbers stay near their headings."""
    layout, width = (
        column(Label(section.title, "strong"), spacing=4),
        _PROSE if section.remarks and section.listings else NARROWEST,
    )
    for remark in section.remarks:
        layout.addWidget(Label(remark))
        layout.addSpacing(4)
    if section.note:
        layout.addWidget(Label(section.note, "small", "muted"))
    for listing in section.listings:
        if listing.caption:
            layout.addWidget(Label(listing.caption))
        table = NumberTable(GridModel(listing.grid), f"{section.title} {listing.caption}".strip())
        layout.addWidget(table)
        width = max(width, table.natural_width)
    return in_frame(layout), width
