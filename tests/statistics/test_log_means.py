from decimal import Decimal

import numpy as np
import pytest
from numpy.testing import assert_allclose

from homvar.statistics import log_mean_ratio


def in_decimals(values, weights):
    pairs = [(Decimal(v), Decimal(w)) for v, w in zip(values, weights, strict=True)]
    whole = sum(w for _, w in pairs)
    average = sum(v * w for v, w in pairs) / whole
    return float(whole * average.ln() - sum(w * v.ln() for v, w in pairs))


@pytest.mark.parametrize("weights", [[9.0] * 6, [1.0, 2, 3, 5, 8, 13]])
@pytest.mark.parametrize("spread", [1e-5, 1e-2, 1, 100])
def test_resamples_keep_their_digits_from_nearly_equal_to_far_apart(weights, spread):
    values = np.exp(spread * np.random.default_rng(0).standard_normal((5, 4, 6)))
    expected = np.apply_along_axis(in_decimals, -1, values, weights)
    assert_allclose(log_mean_ratio(values, np.array(weights)), expected, rtol=1e-9)
