"""The asv suite: ``asv run --python=same``."""

import numpy as np

import homvar

STATISTICS = ["bartlett", "levene"]


def normal(*shape):
    return np.random.default_rng(0).standard_normal(shape)


def run(groups, stat, calibrate, n_resamples=999, **options):
    homvar.test(
        groups, stat, calibrate, n_resamples=n_resamples, rng=1, progress=False, **options
    )


class Warm:
    def setup(self, *_):
        run(normal(2, 5), "levene", None)  # Load scipy.special outside the timing.


class OneDataSet(Warm):
    params = (STATISTICS, ["asymptotic", "bootstrap", "permutation", "cat"])
    param_names = ("stat", "calibrate")

    def time_test(self, stat, calibrate):
        run(normal(4, 50), stat, calibrate, 9_999)


class Resamples(Warm):
    params = ([999, 9_999, 99_999],)
    param_names = ("n_resamples",)

    def time_bootstrap(self, n_resamples):
        run(normal(4, 50), "levene", "bootstrap", n_resamples)


class LongForm(Warm):
    """Scaling in the number of values, and in the number of groups."""

    params = ([(4, 250_000), (4, 2_500_000), (1_000, 100), (10_000, 100)], [False, True])
    param_names = ("(groups, size)", "bootstrap")

    def setup(self, shape, bootstrap):
        super().setup()
        self.values = normal(*shape).ravel()
        self.labels = np.tile(np.arange(shape[0]), shape[1])

    def time_test(self, shape, bootstrap):
        run(self.values, "levene", "bootstrap" if bootstrap else None, 9, by=self.labels)

    peakmem_test = time_test


class Features(Warm):
    params = (STATISTICS, [2_000, 20_000])
    param_names = ("stat", "features")

    def setup(self, stat, features):
        super().setup()
        self.groups = normal(3, 20, features)
        self.with_missing = np.where(self.groups > 2.05, np.nan, self.groups)

    def time_classical(self, stat, features):
        run(self.groups, stat, None)

    def time_missing(self, stat, features):
        run(self.with_missing, stat, None)

    def time_bootstrap(self, stat, features):
        run(self.groups, stat, "bootstrap")

    def time_early_stop(self, stat, features):
        run(self.groups, stat, homvar.Bootstrap(early_stop=20), 9_999)

    peakmem_bootstrap = time_bootstrap


class UnevenSizes(Warm):
    """2,000 features of 6 groups of 10, a fifth of whose values are missing."""

    params = (STATISTICS,)
    param_names = ("stat",)

    def setup(self, stat):
        super().setup()
        self.groups = np.where(
            np.random.default_rng(1).random((6, 10, 2_000)) < 0.2,
            np.nan,
            normal(6, 10, 2_000),
        )
        self.arm, _, self.gene = np.indices(self.groups.shape).reshape(3, -1)

    def time_classical(self, stat):
        run(self.groups, stat, None)

    def time_each(self, stat):
        run(self.groups.ravel(), stat, None, by=self.arm, each=self.gene)

    def time_bootstrap(self, stat):
        run(self.groups, stat, "bootstrap")


class ManyLevels(Warm):
    """Scaling of ``each=``, with 100 rows a level, or with half of all rows in one."""

    params = ([10**6, 10**7], [False, True])
    param_names = ("rows", "one large level")

    def setup(self, rows, lopsided):
        super().setup()
        self.values, self.arm = normal(rows), np.arange(rows) // (rows // 100) % 4
        self.level = np.arange(rows) % (rows // 100)
        if lopsided:
            self.level[np.random.default_rng(1).random(rows) < 0.5] = -1

    def time_each(self, rows, lopsided):
        run(self.values, "levene", None, by=self.arm, each=self.level)

    peakmem_each = time_each


class Dependent(Warm):
    """Scaling in the number of values, with 100 in each cluster."""

    params = (["nested", "crossed", "within", "serial"], [10**6, 10**7])
    param_names = ("design", "values")

    def setup(self, design, count):
        super().setup()
        row = np.arange(count)
        self.values = normal(count)
        self.arm = (row if design == "crossed" else row // 100) % 2
        self.options = (
            {"serial": True}
            if design == "serial"
            else {"cluster": row // 100, "within": design == "within"}
        )

    def time_test(self, design, count):
        homvar.test(self.values, by=self.arm, **self.options)

    peakmem_test = time_test


class Models(Warm):
    """Scaling in the number of rows, with 10 in each wafer and 5 wafers in each lot."""

    params = ([10**4, 10**5],)
    param_names = ("rows",)

    def setup(self, count):
        super().setup()
        row, (y, x) = np.arange(count), normal(2, count)
        self.frame = {"y": y, "x": x, "arm": row % 3, "lot": row // 50, "wafer": row // 10}

    def time_anova(self, count):
        homvar.anova(self.frame, values="y", by="arm", covariates="x")

    def time_variance_model(self, count):
        homvar.variance_model(self.frame, values="y", by="arm", covariates="x")

    def time_variance_components(self, count):
        homvar.variance_components(self.frame, values="y", random=["lot", "wafer"])


class LongGroups(Warm):
    params = (STATISTICS, ["bootstrap", "permutation"])
    param_names = ("stat", "calibrate")

    def time_test(self, stat, calibrate):
        run(normal(3, 4_000), stat, calibrate)


class ManyPairs(Warm):
    params = ([20, 60], ["holm", "bh"])
    param_names = ("groups", "adjust")

    def time_report(self, groups, adjust):
        options = {"stat": "levene", "method": "separate", "adjust": adjust}
        str(homvar.pairwise(list(normal(groups, 50)), **options))


class Simulation(Warm):
    def time_simulate(self):
        homvar.simulate([10] * 4, n_simulations=1_000, rng=1, progress=False)


def timeraw_import():
    return "import homvar"
