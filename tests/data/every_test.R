# Prints every_test.csv, a value for each statistic and design: Rscript every_test.R
# Where R has no function for a test, its published formula is written out plainly.
d <- read.csv("made.csv", stringsAsFactors = TRUE)
d$place <- rep(1:20, 3)
d$run <- rep(1:12, each = 5)
cat("stat,by,design,statistic,pvalue,source\n")
row <- function(stat, by, design, statistic, p, source) {
  figures <- ifelse(is.na(x <- c(statistic, p)), "", sprintf("%.12g", x))
  cat(stat, by, design, figures, paste0(source, "\n"), sep = ",")
}
from_test <- function(stat, by, design, r, source) row(stat, by, design, r$statistic, r$p.value, source)
chi <- function(stat, by, x, df) row(stat, by, "", x, pchisq(x, df, lower.tail = FALSE), "formula")
one_way <- function(z, g) oneway.test(z ~ g, var.equal = TRUE)
each <- function(g, f, y = d$y) ave(y, g, FUN = f)
distances <- function(g, y = d$y) abs(y - each(g, median, y))

# Statistics for any number of groups, on equal and on unequal sizes.
for (by in c("third", "half")) {
  g <- d[[by]]
  groups <- split(d$y, g)
  n <- lengths(groups); k <- length(n); N <- sum(n); s2 <- sapply(groups, var)
  e <- d$y - each(g, mean)
  kurtosis <- N * sum(e^4) / sum(e^2)^2
  from_test("bartlett", by, "", bartlett.test(groups), "bartlett.test")
  # In whole thousandths, tied distances are exactly equal.
  from_test("fligner", by, "", fligner.test(round(1000 * d$y), g), "fligner.test")
  a <- car::leveneTest(d$y, g)
  row("levene", by, "", a[1, 2], a[1, 3], "car::leveneTest")
  obrien <- function(x, m = length(x))
    ((m - 1.5) * m * (x - mean(x))^2 - 0.5 * (m - 1) * var(x)) / ((m - 1) * (m - 2))
  from_test("obrien", by, "", one_way(each(g, obrien), g), "oneway.test on the scores")
  pseudo <- function(x, m = length(x))
    sapply(1:m, function(j) m * log(var(x)) - (m - 1) * log(var(x[-j])))
  from_test("jackknife", by, "", one_way(each(g, pseudo), g), "oneway.test on the scores")
  fits <- lapply(list(NULL, nlme::varIdent(form = ~ 1 | g)), function(w)
    nlme::gls(y ~ g, data.frame(y = d$y, g), weights = w, method = "ML"))
  a <- anova(fits[[1]], fits[[2]])
  row("lrt", by, "", a$L.Ratio[2], a$`p-value`[2], "nlme::gls with varIdent")

  h <- k / sum(1 / n)
  chi("shoemaker", by, sum((log(s2) - mean(log(s2)))^2) * (h - 1) / (kurtosis - (h - 3) / h), k - 1)
  largest <- function(y, u) max(abs(y - mean(y)) / sqrt((1 - 2 / k) * u + sum(u) / k^2))
  row("cahoy", by, "", largest(log(s2), (kurtosis - (n - 3) / n) / (n - 1)), NA, "formula")
  y <- log((n - 1) * s2) - digamma((n - 1) / 2); u <- trigamma((n - 1) / 2)
  row("alam_cahoy", by, "", largest(y, u), NA, "formula")
  row("liu_xu", by, "", deviance(lm(y ~ 1, weights = 1 / u)), NA, "formula")
  row("gokpinar", by, "", sum(n * log(s2 * (n - 1) / n / mean(e^2))^2), NA, "formula")
  rest <- (sum(e^2) - (n - 1) * s2) / (N - k - n + 1)
  tails <- pf(s2 / rest, n - 1, N - k - n + 1)
  p <- min(p.adjust(c(tails, 1 - tails), "BH"))
  row("bhandary_dai", by, "", -log(p), p, "pf and p.adjust")

  z <- distances(g); a <- tapply(z, g, mean)
  variation <- mean((z / each(g, mean, z) - 1)^2)
  row("mad", by, "", (N * log(mean(z)) - sum(n * log(a))) / (variation + 3 * k / N)^2, NA, "formula")
  own <- n * tapply(e^4, g, sum) / tapply(e^2, g, sum)^2
  w <- c(2 * (n - 1) / (pmax(own, kurtosis) - (n - 3) / n))
  x <- deviance(glm(s2 ~ 1, Gamma, weights = w)) / 2 / (k - 1)
  row("quasi", by, "", x, pf(x, k - 1, N - k, lower.tail = FALSE), "deviance of a gamma glm")
}

# Statistics for equal sizes.
s2 <- tapply(d$y, d$third, var)
x <- max(s2) / min(s2)
inside <- function(u) 3 * dchisq(u, 19) * (pchisq(x * u, 19) - pchisq(u, 19))^2
p <- 1 - integrate(inside, 0, Inf, rel.tol = 1e-12)$value
stopifnot(abs(p - SuppDists::pmaxFratio(x, 19, 3, lower.tail = FALSE)) < 1e-4)
row("hartley", "third", "", x, p, "integrate; SuppDists::pmaxFratio to 1e-4")
x <- max(s2) / sum(s2)
row("cochran", "third", "", x, min(3 * pf(2 * x / (1 - x), 19, 38, lower.tail = FALSE), 1), "formula")

# Statistics for two groups.
groups <- split(d$y, d$half)
n <- lengths(groups); s2 <- sapply(groups, var)
from_test("f", "half", "", var.test(groups[[1]], groups[[2]]), "var.test")
chi("wald", "half", diff(s2)^2 / sum(2 * s2^2 / (n + 1)), 1)
fourth <- sapply(groups, function(x) mean((x - mean(x))^4))
chi("allingham_rayner", "half", diff(s2)^2 / sum((fourth - s2^2) / n), 1)
gini <- sapply(groups, function(x, gaps = sort(dist(x))) mean(head(gaps, length(gaps) %/% 2)))
row("gini", "half", "", gini[1] / gini[2], NA, "formula")
groups <- split(d$y, d$sex)  # Two of 30, so that Bonett's equalizer is 1.
s2 <- sapply(groups, var)
fourth <- sapply(groups, function(x) sum((x - mean(x, trim = 0.5 / sqrt(26)))^4))
kurtosis <- 60 * sum(fourth) / sum(29 * s2)^2
chi("bonett", "sex", diff(log(s2))^2 / (2 * (kurtosis - 27 / 30) / 29), 1)

# Designs, with the Brown-Forsythe test.
g <- d$third; z <- distances(g)
design <- function(name, by, f, p, source) row("levene", by, name, f, p, source)
from_anova <- function(name, by, a, term, source)
  design(name, by, a[term, "F value"], a[term, "Pr(>F)"], source)
between_runs <- function(z) summary(aov(z ~ g + Error(factor(d$run))))[[1]][[1]]
from_anova("nested", "third", between_runs(z), 1, "aov with an error stratum")
inside <- function(by, cluster, cell = interaction(by, cluster), m = each(cell, length))
  distances(by, (d$y - each(cell, mean)) * sqrt(m / (m - 1)))
from_anova("nested within", "third", between_runs(inside(g, d$run)), 1, "aov with an error stratum")
cr2 <- function(name, z, cluster) {
  r <- clubSandwich::Wald_test(lm(z ~ g), clubSandwich::constrain_zero(2:3), "CR2",
                               cluster = cluster, test = "HTZ")
  design(name, "third", r$Fstat, r$p_val, "clubSandwich::Wald_test")
}
cr2("crossed", z, d$place %% 7)
cr2("crossed within", inside(g, d$place %% 7), d$place %% 7)
gaps <- matrix(z, 20)[, 1:2] - matrix(z, 20)[, 3]
hotelling <- function(name, fit, source)
  design(name, "third", (a <- anova(fit, test = "Hotelling"))$`approx F`[1], a$`Pr(>F)`[1], source)
hotelling("paired", lm(gaps ~ 1), "anova of a multivariate lm")
cosines <- function(count) sapply(1:count, function(j) sqrt(2 / 20) * cos(pi * j * (1:20 - 0.5) / 20))
slow <- rbind(sqrt(20) * colMeans(gaps), t(cosines(4)) %*% gaps)
hotelling("paired series", lm(slow ~ 0 + c(1, 0, 0, 0, 0)), "anova of a multivariate lm")
f <- anova(lm(z ~ g))$`Mean Sq`[1] / mean((t(cosines(3)) %*% matrix(z, 20))^2)
design("series", "third", f, pf(f, 2, 9, lower.tail = FALSE), "formula")
r <- cor.test(z, as.numeric(g))
design("trend", "third", r$statistic^2, r$p.value, "cor.test")
on_residuals <- function(name, model)
  from_anova(name, "third", car::leveneTest(resid(lm(model, d)), g), 1, "car::leveneTest on lm residuals")
on_residuals("covariates", y ~ third + x + batch)
on_residuals("separate slopes", y ~ third * x)
fit <- lm(y ~ third + x, d)
e <- resid(fit) / sqrt(1 - hatvalues(fit))
sizes <- glm(abs(e) ~ d$x, Gamma("log"), control = list(epsilon = 1e-15, maxit = 200))
from_anova("adjusted spread", "third", anova(lm(distances(g, e / fitted(sizes)) ~ d$x + g)), 2, "glm and lm")
r <- bartlett.test(d$y, g)
from_test("bartlett", "third", "summaries", r, "bartlett.test")
