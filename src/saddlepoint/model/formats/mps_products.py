"""The quadratic sections of an MPS file."""

from saddlepoint.model.core.tolerances import NOISE
from saddlepoint.model.formats.mps_cards import Cards


class Products:
    def __init__(self, cards: Cards) -> None:
        self.cards, self.listing = cards, cards.listing
        self.curved, self.curved_rows = 0, set[int]()
        self.products: dict[tuple[int, int], tuple[float, int]] = {}  # of this section: value, and where it stands

    def begin(self, name: str) -> None:
        cards, row = self.cards, self.listing.objective
        if cards.section in ("QCMATRIX", "QSECTION") and name:
            cards.fields = [cards.fields[0], name]
            row = self.cards.row(1)
        if cards.section == "QSECTION":
            if row != self.listing.objective:
                mend = "give all of its Q in x'Qx under `QCMATRIX`"
                raise cards.fault(
                    f"solvers differ on what `QSECTION` means for a row other than the objective; {mend}."
                )
            cards.section = "QUADOBJ"
        if row is None or (cards.section == "QCMATRIX") == (row == self.listing.objective):
            mend = "use `QUADOBJ` for an `N` row that is the objective, and `QCMATRIX ROW` for any other"
            raise cards.fault(f"`{cards.section}` has no row that it can belong to; {mend}.")
        if row in self.curved_rows:
            raise cards.fault("this row's quadratic terms were given above; put them in one section.")
        self.curved = row
        self.curved_rows.add(row)

    def read(self) -> None:
        """QUADOBJ is one triangle of the Q in x'Qx/2, QMATRIX all of it, and QCMATRIX all of the Q in x'Qx."""
        cards = self.cards
        cards.expect((3, 5), "COLUMN COLUMN VALUE")
        one = self.cards.column(0)
        for place in range(1, len(cards.fields), 2):
            other, value = self.cards.column(place), cards.number(place + 1)
            if (one, other) in self.products or (cards.section == "QUADOBJ" and (other, one) in self.products):
                mend = "give one triangle under `QUADOBJ`, or both under `QMATRIX`"
                raise cards.fault(f"this pair of columns is in `{cards.section}` twice; {mend}, each entry once.")
            self.products[one, other] = value, cards.start
            is_halved = cards.section == "QMATRIX" or (cards.section == "QUADOBJ" and one == other)
            self.listing.add_term(self.curved, one, value / 2 if is_halved else value, other)

    def end(self) -> None:
        """A lone triangle under QMATRIX means half as much to one reader as to another."""
        cards, products, self.products = self.cards, self.products, {}
        for (one, other), (value, start) in products.items() if cards.section == "QMATRIX" else ():
            if abs(value - products.get((other, one), (0.0, 0))[0]) > NOISE * abs(value):
                text = "this entry of `QMATRIX` has no equal mirror image; add it, or head one triangle `QUADOBJ`."
                raise self.listing.fault(text, start, self.listing.text.find("\n", start) - start)
