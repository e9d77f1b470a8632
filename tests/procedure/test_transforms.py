"""The transform that suits a spread which follows the mean."""

import numpy as np
import pytest

from homvar._procedure.transforms import nearest_transform


@pytest.mark.parametrize(
    ("slope", "call"),
    [(0.74, "np.sqrt(y)"), (0.76, "np.log(y)"), (1.49, "np.log(y)"), (1.51, "1 / y")],
)
def test_the_nearest_transform(slope, call):
    transform = nearest_transform(slope)
    assert transform.call.format("y") == call
    assert transform.function(4.0) == eval(call, {"np": np, "y": 4.0})
    with np.errstate(divide="ignore"):
        assert transform.takes_zero == np.isfinite(transform.function(0.0))
