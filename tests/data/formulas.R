# Writes formulas.csv: the residual sum of squares of lm() for formulas as R users write them.
#   Rscript tests/data/formulas.R > tests/data/formulas.csv
# tests/input/formulas/common.py makes the same frame.
library(splines)
i <- 1:72
d <- data.frame(
  arm = rep(c("b", "a", "c"), each = 24), site = rep(c("u", "v"), 36), k = (i * 7L) %% 5L,
  age = 20L + (i * 13L) %% 47L, w = 2 + sin(i), Sepal.Length = 5 + cos(2 * i),
  old = i %% 3 == 0, big = i %% 4 == 0, size = 50L + i, cases = 1L + (i * 11L) %% 23L,
  pre = 10 + sin(3 * i), post = 11 + 2 * sin(5 * i) + i / 30, yield = 3 + cos(7 * i),
  y = exp(sin(i * i) + i / 50)
)
d[["weight gain"]] <- 4 + sin(11 * i)
d$gappy <- ifelse(i %% 9 == 0, NA, cos(i))
formulas <- c(
  "post - pre ~ arm", "1/y ~ arm", "y^2 ~ arm", "cases / size ~ arm", "-y^2 + 1 ~ arm",
  "(post + pre) / 2 ~ arm", "100 * (post - pre) / pre ~ arm + age", "sqrt(y) ~ arm",
  "log(y + 1) ~ arm", "log(y, 2) ~ arm", "log10(y) ~ arm + log(age)", "y^-0.5 ~ arm",
  "asin(sqrt(cases / size)) ~ arm", "abs(post - mean(post)) ~ arm", "rank(y) ~ arm + w",
  "scale(y) ~ arm + scale(age)", "log(Sepal.Length) ~ arm + Sepal.Length:site",
  "log(yield) ~ arm + log(`weight gain`)", "`weight gain` ~ arm * w", "y ~ arm + factor(k)",
  "y ~ arm * as.factor(k)", "y ~ arm + k + I(k^2)", "y ~ arm + age + I(age^2) + I(age^3)",
  "y ~ arm + age^2", "y ~ (arm + site + w)^2", "y ~ arm * site * w - arm:site:w",
  "y ~ arm / site", "y ~ arm + site %in% arm", "y ~ arm / w", "y ~ arm + w:age",
  "y ~ 0 + arm + w", "y ~ arm + w - 1", "y ~ arm + poly(age, 3)",
  "y ~ arm + poly(age, 2, raw = TRUE)", "y ~ arm + bs(age, df = 5)", "y ~ arm + ns(w, 3)",
  "y ~ arm + I(age > 40)", "y ~ arm + I(age > 30 & w < 2)", "y ~ arm + I(1 * (old | big))",
  "y ~ arm + I(old + big)", "y ~ arm + I(!old)", "y ~ arm + I(age %% 2) + I(age %/% 10)",
  "y ~ arm + I(k %in% c(1, 3))", "y ~ arm + ifelse(age > 40, w, 0)", "y ~ arm + pmin(age, 45)",
  "y ~ arm + cut(age, 3)", "y ~ arm + cut(age, c(0, 30, 50, Inf))",
  "y ~ arm + interaction(site, old)", "y ~ arm + relevel(factor(site), ref = 'v')",
  "y ~ arm + as.numeric(factor(k^2))", "y ~ arm + gappy", "y ~ arm + I(gappy > 0)",
  "y ~ arm + ifelse(is.na(gappy), 0, gappy)", "y ~ arm + sin(2 * pi * age / 12)",
  "y ~ arm + I(2 * age %% 7)", "y ~ arm + I((2 * age) %% 7)", "y ~ arm + I(size / age %/% 10)",
  "y ~ arm + I(w * size %% 11 %% 4 * pre)", "y ~ arm + I(-age %% 7^1)", "y ~ arm + I(1 + w * k %in% c(1, 3))",
  "y ~ arm + pmax(w, 2, pre - 8)", "y ~ arm + pmin(w, 2, pre - 8)", "y / max(age, 90) ~ arm",
  "y * min(age, 0.5) ~ arm", "y / sum(w, k) ~ arm", "y / var(w) ~ arm",
  "y ~ arm + factor(k) + arm:k", "y ~ . - gappy - size"
)
fit <- function(f) lm(as.formula(f), if (grepl("~ .", f, fixed = TRUE)) transform(d, gappy = 0, check.names = FALSE) else d)
fits <- lapply(formulas, fit)
write.csv(data.frame(formula = formulas, n = sapply(fits, nobs), df = sapply(fits, df.residual),
  rss = sprintf("%.12g", sapply(fits, deviance))), row.names = FALSE)
