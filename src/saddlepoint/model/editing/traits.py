"""A decision's or an unknown's attributes, one field for each."""

from collections.abc import Iterable
from dataclasses import dataclass

from saddlepoint.model.editing.formulas import index_items
from saddlepoint.model.editing.parts import Parts, parse_parts
from saddlepoint.model.editing.vocabulary import Vocabulary


@dataclass(frozen=True)
class Traits:
    kind: str = ""
    low: str = ""
    high: str = ""
    waits: bool = False
    seen: str = ""
    symmetric: bool = False
    start: str = ""
    nominal: str = ""
    among: str = ""  # the values that it may take, as a set

    @property
    def attributes(self) -> tuple[str, ...]:
        one_bound = f">= {self.low}" if self.low else f"<= {self.high}" if self.high else ""
        found = (
            f"in [{self.low}, {self.high}]" if self.low and self.high else one_bound,
            self.among and f"in {self.among}",
            self.kind,
            "symmetric" * self.symmetric,
            self.start and f"start {self.start}",
            self.nominal and f"nominal {self.nominal}",
            (f"recourse({self.seen})" if self.seen else "recourse") * self.waits,
        )
        return tuple(filter(None, found))


def attribute_values(parts: Parts) -> dict[str, list[str]]:
    body = {"param": "0", "distribution": "normal()"}.get(parts.keyword, "")
    document, line = parse_parts(Parts(parts.keyword, "x", body=body, attributes=parts.attributes))
    return {found.word: [document.written(value) for value in found.values] for found in line.attributes}


def traits_of(parts: Parts) -> Traits:
    values = attribute_values(parts)
    single = {word: "".join(found) for word, found in values.items()}
    low, high = values.get("in", (single.get(">=", ""), single.get("<=", "")))
    kind = next((word for word in ("binary", "integer") if word in values), "")
    seen, start, nominal, among = (single.get(word, "") for word in ("recourse", "start", "nominal", "among"))
    return Traits(kind, low, high, "recourse" in values, seen[1:-1], "symmetric" in values, start, nominal, among)


def with_indices(vocabulary: Vocabulary, over: str, owner: str, formulas: Iterable[str]) -> str:
    """`Sites` becomes `s in Sites` once a formula uses `s`."""
    items, condition = index_items(over)
    needed = index_items(
        vocabulary.summed_over(f"[{', '.join(filter(None, formulas))}]", vocabulary.bound(over, owner))
    )[0]
    changed = list(items)
    for binder in needed:
        if (name := binder.split()[-1]) in changed:
            changed[changed.index(name)] = binder
    return over if changed == items else ", ".join(changed) + condition
