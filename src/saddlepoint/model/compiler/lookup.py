"""`x[i, j]` as positions in the symbol's domain, or the sentence that says which index is wrong."""

import numpy as np

from saddlepoint.model.base.diagnostics import InputError, Span, fault, suggestion
from saddlepoint.model.base.phrases import counted, listed
from saddlepoint.model.compiler.domain import FIRST_TEXT, MISSING, Domain
from saddlepoint.model.compiler.frame import Frame
from saddlepoint.model.compiler.shifts import shift_element
from saddlepoint.model.core.arrays import Ints
from saddlepoint.model.language.syntax import Name, Sum, parts_of


def locate(use: Name, domain: Domain, frame: Frame) -> Ints:
    keys: list[Ints] = []
    for part in (part for index in use.indices or () for part in parts_of(index)):
        axis = domain.axes[len(keys)] if len(keys) < domain.width else None
        shifted = shift_element(part, frame, axis) if isinstance(part, Sum) else None
        keys += frame.keys(part) if shifted is None else [shifted]
    return find_all(use.name, domain, keys, frame, use.span)


def find_all(name: str, domain: Domain, keys: list[Ints], frame: Frame, span: Span) -> Ints:
    if len(keys) != domain.width:
        takes = counted(domain.width, "index", "indices") if domain.width else "no index"
        form = f"{name}[{', '.join(title or '…' for title in domain.names)}]" if domain.width else name
        raise fault(f"`{name}` takes {takes} but has {len(keys) or 'none'} here; follow the form `{form}`.", span)
    found = domain.find(keys, frame.size)
    if (found == MISSING).any():
        raise _missing(name, domain, keys, int(np.argmax(found == MISSING)), frame, span)
    return found


def _missing(name: str, domain: Domain, keys: list[Ints], row: int, frame: Frame, span: Span) -> InputError:
    lexicon = frame.scope.lexicon
    key = np.array([column[row] for column in keys])
    text = f"`{name}` has no entry for `{lexicon.shown(key)}`{frame.where(row)}"
    for axis, code in zip(domain.axes, key.tolist(), strict=True):
        if code >= FIRST_TEXT and code not in axis:
            words = [str(lexicon.element(element)) for element in axis[:2000].tolist()]
            otherwise = f"use {listed(words, 'or')}." if words else "its set is empty."
            return fault(f"{text}; {suggestion(str(lexicon.element(code)), words, otherwise)}", span)
    return fault(f"{text}; keep the index inside its set, with an `if` where needed.", span)
