"""The covariance of random intercepts and slopes, by restricted maximum likelihood (REML).

When subjects drop out for reasons that their earlier values show, a weighted fit is
unbiased only if its weights come from the true covariance. The likelihood finds that
covariance under such drop-out, and moment estimates do not.
"""

from collections.abc import Sequence

import numpy as np

from .._common.typing import Array, Integers
from .._input.columns.terms import products
from .._input.data.rows import RandomFactor
from .by_level import orthonormal_by_level, products_by_level, with_intercept
from .least_squares import LeastSquares, orthonormal_span
from .model_matrix import MOST_ENTRIES
from .robust import RobustFit
from .weights import LEAST_RESIDUAL, RandomEffects, Weights

#: An outer factor's effects count as fixed in the fit of an inner one's covariance, if
#: they need no more columns than this. Otherwise that covariance includes them.
_MOST_OUTER_COLUMNS = 200
#: Where the covariance is singular, the observed information need not be positive. It is
#: taken as at least this share of the average information.
_LEAST_INFORMATION = 0.5
#: The search for the best covariance has up to this many rounds, of so many steps.
_ROUNDS, _STEPS = 20, 25


def likelihood_weights(fixed: Array, y: Array, factors: Sequence[RandomFactor]) -> Weights:
    """Fit nested factors one at a time, from the innermost, which comes last, outwards.

    `fixed` has the model's columns as rows.
    """
    weights = Weights()
    for i in reversed(range(len(factors))):
        known = np.vstack([fixed, *_as_fixed(factors[i - 1])]) if i else fixed
        basis = LeastSquares(weights.weigh(known)).basis.T
        (weighted,) = weights.weigh(y[None])
        residuals = weighted - (basis @ weighted) @ basis
        levels, columns = factors[i].codes, _orthonormal_effects(factors[i])
        covariance = np.zeros((len(columns),) * 2)
        if np.abs(residuals).max() > 1e-13:
            likelihood = RestrictedLikelihood(
                levels, weights.weigh(columns), basis, residuals
            )
            covariance = likelihood.best_covariance()
        weights = weights.with_outer(levels, columns, covariance)
    return weights


def _orthonormal_effects(factor: RandomFactor) -> Array:
    """Return the intercept and the slopes as uncorrelated columns of mean square 1."""
    n = len(factor.codes)
    if factor.slopes is None:
        return np.ones((1, n))
    columns = factor.slopes.columns
    centred = columns - columns.mean(axis=1, keepdims=True)
    return with_intercept(orthonormal_span(centred.T / np.sqrt(n)).T * np.sqrt(n))


def _as_fixed(factor: RandomFactor) -> Array:
    """Return a column for each of a factor's effects, unless they are too many."""
    effects, n_levels = _orthonormal_effects(factor), factor.n_levels
    if len(effects) * n_levels > min(_MOST_OUTER_COLUMNS, MOST_ENTRIES / len(factor.codes)):
        return effects[:0]
    return products([effects, np.eye(n_levels)[:, factor.codes]])


class RestrictedLikelihood:
    """The likelihood of G, some random effects' covariance over the residual variance.

    The residual variance is profiled out. Only each level's part along its own effects
    depends on G. In an orthonormal basis for those, its covariance is I + ZGZ'.
    """

    def __init__(
        self, levels: Integers, effects: Array, fixed: Array, residuals: Array
    ) -> None:
        """The `fixed` columns are orthonormal, and `residuals` are from them."""
        p, n = fixed.shape
        data = np.vstack([fixed, residuals / np.linalg.norm(residuals)])
        basis = orthonormal_by_level(levels, effects)
        self._z = products_by_level(levels, basis, effects)
        self._along = products_by_level(levels, basis, data)
        rows = self._along.reshape(-1, p + 1)
        squares, axes = np.linalg.eigh(np.eye(p + 1) - rows.T @ rows)
        #: The inner products of what the levels' own effects leave of the data.
        self._rest = axes * np.maximum(squares, 1e-12) @ axes.T
        self._powers = np.append(np.ones(p), n - p)
        dof_of_rest = n - np.sum(basis**2)
        self._residual_share = (
            self._rest[p, p] * n / dof_of_rest if dof_of_rest > p else 0.5
        )

    def deviance(self, root: Array) -> tuple[float, Array]:
        """Return the deviance per level at G = root root', and its gradient in root."""
        spread = self._z @ root
        roots = np.linalg.cholesky(np.eye(len(root)) + spread @ spread.swapaxes(1, 2))
        inverse_roots = np.linalg.inv(roots)
        z, data = inverse_roots @ self._z, inverse_roots @ self._along
        rows = data.reshape(-1, data.shape[2])
        # The diagonal of this factor gives the determinant of X'V^-1 X, and then the
        # weighted sum of squares of the residuals.
        factor = np.linalg.cholesky(self._rest + rows.T @ rows)
        deviance = 2 * np.log(roots.diagonal(axis1=1, axis2=2)).sum()
        deviance += 2 * self._powers @ np.log(factor.diagonal())
        scores = z.swapaxes(1, 2) @ data @ (np.linalg.inv(factor).T * np.sqrt(self._powers))
        gradient = np.tensordot(z, z, ((0, 1), (0, 1)))
        gradient -= np.tensordot(scores, scores, ((0, 2), (0, 2)))
        return deviance / len(z), 2 * gradient @ root / len(z)

    def best_covariance(self) -> Array:
        # The search starts where the random effects have the variance that the rest lacks.
        q = self._z.shape[1]
        variance = np.clip(1 / self._residual_share - 1, 1, 1 / LEAST_RESIDUAL)
        root = np.eye(q) * np.sqrt(variance / q)
        for _ in range(_ROUNDS):
            root, has_converged = self._improved(root)
            if has_converged:
                break
        return np.asarray(root @ root.T)

    def _improved(self, root: Array) -> tuple[Array, bool]:
        """Take some steps from a triangular root, in units of about that root itself.

        In those units the deviance is about equally steep in every direction.
        """
        from scipy.optimize import minimize

        unit = np.linalg.cholesky(root @ root.T + np.eye(len(root)) / len(root))
        lower = np.tril_indices(len(root))

        def root_at(parameters: Array) -> Array:
            triangle = np.zeros_like(root)
            triangle[lower] = parameters
            return np.asarray(unit @ triangle)

        def objective(parameters: Array) -> tuple[float, Array]:
            deviance, gradient = self.deviance(root_at(parameters))
            return deviance, (unit.T @ gradient)[lower]

        furthest = max(LEAST_RESIDUAL**-0.5 / np.abs(unit).max(), 1.5)
        best = minimize(
            objective,
            np.linalg.solve(unit, root)[lower],
            jac=True,
            method="L-BFGS-B",
            bounds=[(-furthest, furthest)] * len(lower[0]),
            options={"ftol": 1e-11, "gtol": 1e-6, "maxiter": _STEPS},
        )
        is_at_limit = np.abs(unit).max() >= LEAST_RESIDUAL**-0.5
        return root_at(best.x), bool(best.nit < _STEPS or is_at_limit)


def error_of_weights(fit: RobustFit, weights: Weights, n_blocks: int) -> Array:
    """Return R, such that RR' is what estimated weights add to the effects' covariance.

    That is D I^-1 D', where D says how the effects move with the entries of the slopes'
    covariance, and I is the observed information on those. D is zero in a balanced design.
    Under drop-out it is not, however many subjects there are.
    """
    from scipy.linalg import block_diag

    with_slopes = [effects for effects in weights.effects if len(effects.columns) > 1]
    scaled = weights.times_inverse_covariance(fit.raw_residuals)
    changes = np.vstack([_changes(effects, scaled) for effects in with_slopes])
    changes = weights.weigh_in_blocks(changes, n_blocks)
    derivatives, residuals = changes @ fit.fitter.basis, fit.residuals
    changes -= derivatives @ fit.fitter.basis.T
    changes -= np.outer(changes @ residuals / (residuals @ residuals), residuals)
    dof = len(scaled) - fit.fitter.rank
    # The changes' squares give the average of the observed information and the expected.
    average, axes = np.linalg.eigh(changes @ changes.T / (2 * residuals @ residuals / dof))
    is_known = average > 1e-10 * average.max()
    axes = axes[:, is_known] / np.sqrt(average[is_known])
    expected = block_diag(*(_expected_information(x, dof) for x in with_slopes))
    ratios, rotation = np.linalg.eigh(axes.T @ expected @ axes)
    observed = np.maximum(2 - ratios, _LEAST_INFORMATION)
    return np.asarray(derivatives.T @ axes @ rotation / np.sqrt(observed))


def _changes(effects: RandomEffects, scaled: Array) -> Array:
    """Return (dV/dg) V^-1 r for each entry g of one factor's covariance.

    V is the covariance of the data, and `scaled` is V^-1 times the residuals r.
    """
    columns, (i, j) = effects.columns, np.triu_indices(len(effects.columns))
    sums = products_by_level(effects.levels, columns, scaled[None]).T[0][:, effects.levels]
    return np.asarray(columns[i] * sums[j] + columns[j] * sums[i])


def _expected_information(effects: RandomEffects, dof: int) -> Array:
    """Return that on the same entries, with the residual variance profiled out."""
    weighted = np.array(list(map(effects.remove_from, effects.weighted_columns)))
    m = products_by_level(effects.levels, weighted, weighted)  # Each level's Z'V^-1 Z.
    i, j = np.triu_indices(len(weighted))
    pairs, traces = np.tensordot(m, m, (0, 0)), 2 * m.sum(axis=0)[i, j]
    information = pairs[i[:, None], i, j[:, None], j] + pairs[i[:, None], j, j[:, None], i]
    return np.asarray(information - np.outer(traces, traces) / (2 * dof))
