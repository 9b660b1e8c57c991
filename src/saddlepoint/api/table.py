"""`saddlepoint.Table`."""

from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

from saddlepoint.model.base.diagnostics import fault
from saddlepoint.model.core import result


class Table(dict[Any, float]):
    """One symbol's numbers by label: `table["North"]`, `table["North", 2]`, or `table[()]` if it has no index."""

    def __init__(self, table: result.Table) -> None:
        self._table = table
        keys = map(table.index.key, range(table.index.size))
        labels = (key[0] if len(key) == 1 else key for key in keys)
        super().__init__(zip(labels, (table.values + 0.0).tolist(), strict=True))

    def to_numpy(self) -> NDArray[np.float64]:
        """With an axis for each set, in the sets' order. It is flat where only some combinations exist."""
        values, index = np.array(list(self.values()), np.float64), self._table.index
        return values.reshape(index.shape) if index.cells is None else values

    def to_pandas(self) -> Any:
        """A `Series` with a level for each set; its `unstack()` is the wide table."""
        try:
            pandas = import_module("pandas")
        except ImportError:
            raise fault("`to_pandas` needs pandas, which is not installed; run `pip install pandas`.") from None
        sets, name = [axis.name or None for axis in self._table.index.axes], self._table.name
        if len(sets) > 1:
            index = pandas.MultiIndex.from_tuples(list(self), names=sets)
        else:
            index = pandas.Index(list(self), name=sets[0]) if sets else pandas.Index([name])
        return pandas.Series(list(self.values()), index, float, name)

    def _repr_html_(self) -> str:
        from saddlepoint.views.report.notebook import table_html

        return table_html(self._table)
