"""A whole param scaled by a factor, written as `change` lines so that each point's run is its text alone."""

from dataclasses import dataclass, replace

import numpy as np

from saddlepoint.model.authoring.analysis import Input, analyse
from saddlepoint.model.base.source import Source
from saddlepoint.model.compiler.settings import amendment, append_line, literal


@dataclass(frozen=True)
class Scaler:
    """With `is_listed` one line gives the whole table. Otherwise each entry has a line, which compiles more slowly."""

    param: Input
    is_listed: bool

    def scale(self, source: Source, per_cent: float) -> Source:
        if per_cent == 0:
            return source
        name, index = self.param.name, self.param.index
        factor = 1 + per_cent / 100
        olds = self.param.values.ravel().tolist()
        # Fourteen digits drop the binary noise of 1.1 × 3. An infinite entry is a limit that is not there.
        texts = [literal(old if np.isinf(old) else float(f"{old * factor:.14g}")) for old in olds]
        if self.is_listed:
            nested = np.array(texts).reshape(index.shape if index.cells is None else -1).tolist()
            lines = [amendment("change", name, (), str(nested).replace("'", ""))]
        else:
            lines = [amendment("change", name, index.key(k), text) for k, text in enumerate(texts) if olds[k]]
        text = "\n".join([f"# {name} {per_cent:+g} %", *lines])
        return replace(source, text=append_line(source.text, text).applied_to(source.text))


def scaler_for(source: Source, param: Input) -> Scaler:
    """Not every index takes a list in the order of its entries, so the list is tried first."""
    listed = Scaler(param, True)
    doubled = next((one for one in analyse(listed.scale(source, 100)).inputs if one.name == param.name), None)
    is_whole = doubled is not None and doubled.values.shape == param.values.shape
    if doubled and is_whole and np.allclose(doubled.values, 2 * param.values, atol=0):
        return listed
    return Scaler(param, False)
