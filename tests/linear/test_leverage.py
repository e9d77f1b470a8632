"""The correction for leverage, against n-by-n matrices."""

import numpy as np
from numpy.testing import assert_allclose

from homvar._input import Covariates
from homvar._linear.absorbing import LinearModel
from homvar._linear.leverage import correlation_within, kept_shares


def test_a_residual_keeps_what_its_covariance_gives_it():
    part = np.append(np.arange(10), np.arange(30) // 3)
    gauge, x = np.repeat([0, 1], [10, 30]), np.sin(part)[:, None]
    covariates = Covariates(x, np.empty((40, 0), np.intp), ())
    model = LinearModel(gauge, covariates, np.ones(40), separate=True)
    m = model.residuals(np.eye(40))
    covariance = 0.3 * np.eye(40) + 0.7 * (part == part[:, None])
    assert_allclose(kept_shares(model, part, 0.7), np.diag(m @ covariance @ m))
    assert_allclose(kept_shares(model), np.diag(m))


def test_the_correlation_is_that_of_groups_on_one_scale():
    rng, (cluster, group, _) = np.random.default_rng(0), np.indices((2_000, 2, 2))
    errors = 2 * rng.normal(size=2_000)[cluster] + rng.normal(size=cluster.shape)
    both = [errors * (1 + 9 * group), errors - errors.mean(axis=(1, 2), keepdims=True)]
    found = correlation_within(cluster.ravel(), group.ravel(), np.reshape(both, (2, -1)))
    standard_error = 0.2 * np.sqrt(2 / 6_000 + 2 / 2_000)
    assert_allclose(found[:, 0], [0.8, 0], atol=4 * standard_error)
