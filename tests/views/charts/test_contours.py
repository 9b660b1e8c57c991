"""Level curves."""

import numpy as np
import pytest

from saddlepoint.views.charts.contours import segments


def test_contours_leave_out_what_is_undefined():
    xs = np.linspace(-1, 1, 21)
    ends = segments(xs, xs, np.where(xs[:, None] < 0, np.nan, xs[:, None] + 2 * xs), 0.33)
    assert ends[:, 0].min() == 0 and ends @ [1, 2] == pytest.approx(0.33)
