"""Each statistic for one data set, written slowly and straight from its definition."""

import itertools
import math

import numpy as np
from scipy import optimize, special, stats


def variances(groups):
    return np.array([np.var(x, ddof=1) for x in groups])


def sizes(groups):
    return np.array([len(x) for x in groups])


def kurtosis(groups):
    return stats.kurtosis(np.concatenate([x - np.mean(x) for x in groups]), fisher=False)


def bartlett(groups):
    return stats.bartlett(*groups).statistic


def levene(groups):
    return stats.levene(*groups).statistic


def fligner(groups):
    # Rounding restores the tie between the two middle values of an even group.
    distances = [np.round(np.abs(x - np.median(x)), 11) for x in groups]
    n = sizes(groups)
    scores = stats.norm.ppf(
        0.5 + stats.rankdata(np.concatenate(distances)) / (2 * n.sum() + 2)
    )
    means = np.array([part.mean() for part in np.split(scores, np.cumsum(n)[:-1])])
    return n @ (means - scores.mean()) ** 2 / scores.var(ddof=1)


def lrt(groups):
    n, v = sizes(groups), np.array([np.var(x) for x in groups])
    return n.sum() * math.log(n @ v / n.sum()) - n @ np.log(v)


def gokpinar(groups):
    n, v = sizes(groups), np.array([np.var(x) for x in groups])
    return n @ np.log(v / (n @ v / n.sum())) ** 2


def f(groups):
    return variances(groups)[0] / variances(groups)[1]


def hartley(groups):
    return max(variances(groups)) / min(variances(groups))


def cochran(groups):
    return max(variances(groups)) / sum(variances(groups))


def obrien(groups):
    return stats.f_oneway(*(stats.obrientransform(x)[0] for x in groups)).statistic


def jackknife(groups):
    def pseudovalues(x):
        n, whole = len(x), math.log(np.var(x, ddof=1))
        return [
            n * whole - (n - 1) * math.log(np.var(np.delete(x, j), ddof=1))
            for j in range(n)
        ]

    return stats.f_oneway(*map(pseudovalues, groups)).statistic


def shoemaker(groups):
    logs, h = np.log(variances(groups)), stats.hmean(sizes(groups))
    return sum((logs - logs.mean()) ** 2) / ((kurtosis(groups) - (h - 3) / h) / (h - 1))


def _contrasts(y, u):
    k = len(y)
    return (y - y.mean()) / np.sqrt((1 - 2 / k) * u + u.sum() / k**2)


def cahoy_contrasts(groups):
    n = sizes(groups)
    return _contrasts(np.log(variances(groups)), (kurtosis(groups) - (n - 3) / n) / (n - 1))


def cahoy(groups):
    return max(abs(cahoy_contrasts(groups)))


def _log_sums(groups):
    d = sizes(groups) - 1
    return np.log(d * variances(groups)) - special.digamma(d / 2), special.polygamma(
        1, d / 2
    )


def alam_cahoy(groups):
    return max(abs(_contrasts(*_log_sums(groups))))


def liu_xu(groups):
    """The paper's quadratic form, with its matrix of contrasts."""
    y, u = _log_sums(groups)
    a = np.hstack([np.eye(len(y) - 1), -np.ones((len(y) - 1, 1))])
    return (a @ y) @ np.linalg.inv(a @ np.diag(u) @ a.T) @ (a @ y)


def bhandary_dai(groups):
    d, v, tails = sizes(groups) - 1, variances(groups), []
    for i in range(len(groups)):
        rest = np.delete(d, i)
        ratio = v[i] / (rest @ np.delete(v, i) / rest.sum())
        tails += [stats.f.sf(ratio, d[i], rest.sum()), stats.f.cdf(ratio, d[i], rest.sum())]
    return -math.log(min(p * len(tails) / i for i, p in enumerate(sorted(tails), 1)))


def wald(groups):
    v = variances(groups)
    return (v[0] - v[1]) ** 2 / sum(2 * v**2 / (sizes(groups) + 1))


def allingham_rayner(groups):
    v, fourth = variances(groups), np.array([stats.moment(x, 4) for x in groups])
    return (v[0] - v[1]) ** 2 / sum((fourth - v**2) / sizes(groups))


def gini(groups):
    def spread(x):
        distances = sorted(abs(a - b) for a, b in itertools.combinations(x, 2))
        return np.mean(distances[: len(distances) // 2])

    return spread(groups[0]) / spread(groups[1])


def bonett_gap(groups, rho, z):
    """The log of c times the variance ratio over rho^2, and z standard errors."""
    (n1, n2), (v1, v2) = sizes(groups), variances(groups)
    q1, q2 = (
        sum((x - stats.trim_mean(x, 0.5 / math.sqrt(len(x) - 4))) ** 4) for x in groups
    )
    gamma = (n1 + n2) * (q1 + rho**4 * q2) / ((n1 - 1) * v1 + rho**2 * (n2 - 1) * v2) ** 2
    error = math.sqrt(sum((gamma - (n - 3) / n) / (n - 1) for n in (n1, n2)))
    c = n1 * (n2 - z) / (n2 * (n1 - z))
    return math.log(c * v1 / v2 / rho**2), z * error


def bonett(groups):
    sign = math.copysign(1, math.log(f(groups)))

    def excess(z):
        distance, reach = bonett_gap(groups, 1, z)
        return sign * distance - reach

    return optimize.brentq(excess, 0, 4, xtol=1e-14) ** 2


def mad(groups):
    n, distances = sizes(groups), [np.abs(x - np.median(x)) for x in groups]
    a = np.array([z.mean() for z in distances])
    c = n @ [stats.variation(z) ** 2 for z in distances] / n.sum()
    ratio = n.sum() * math.log(n @ a / n.sum()) - n @ np.log(a)
    return ratio / (c + 3 / n.mean()) ** 2


def quasi(groups):
    n, v = sizes(groups), variances(groups)
    own = [max(stats.kurtosis(x, fisher=False), kurtosis(groups)) for x in groups]
    w = 2 * (n - 1) / (own - (n - 3) / n)
    return w @ np.log(np.average(v, weights=w) / v) / (len(groups) - 1)


def residual_maker(labels, *columns):
    """The matrix M of a model with a mean for each label, and these columns."""
    design = np.column_stack([np.equal.outer(labels, np.unique(labels)), *columns])
    return np.eye(len(labels)) - design @ np.linalg.pinv(design)


def hotelling(scores):
    n, k = len(scores[0]), len(scores)
    differences = np.diff(scores, axis=0)
    mean = differences.mean(axis=1)
    t2 = n * mean @ np.linalg.solve(np.atleast_2d(np.cov(differences)), mean)
    return t2 * (n - k + 1) / ((n - 1) * (k - 1))


def bonetts_kurtosis(x):
    """Return the kurtosis about Bonett's trimmed mean, and its standard error."""
    x, n = np.sort(x), len(x)
    cut = int(n / (2 * (n - 4) ** 0.5))
    terms = (x - x[cut : n - cut].mean()) ** 4 / x.var() ** 2
    return terms.mean(), stats.sem(terms)
