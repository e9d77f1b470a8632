# Writes gaps.csv: the rows, terms and residual sum of squares of lm(), for formulas with
# missing values, levels left out, or unusual algebra.
#   Rscript tests/data/gaps.R > tests/data/gaps.csv
# tests/input/formulas/test_gaps.py makes the same frame.
i <- 0:59
d <- data.frame(
  y = 5 + sin(i * i), x = 1 + i %% 7, k = 1 + (i %/% 2) %% 3, g = i %/% 5,
  a = ifelse(i %% 2 == 1, "p", "q"), b = ifelse(i %% 5 < 2, "u", "v"), c = ifelse(i %% 11 < 5, "s", "t")
)
d$m <- ifelse(i %% 4 > 0, d$x, NA)
d$w <- ifelse(i %% 5 > 0, d$x, NA)
d$u <- 0.1 * d$k + 0.1 * (i %% 7)
formulas <- paste("y ~", c(
  "(x - 1) + k", "x - (1) + k", "-1 + x", "0 + x + 1", "x - 0", "x - (k - 1)",
  "ifelse(is.na(m), w, m)", "I(m %in% c(1, 2))", "I(m > 3 | w > 3)", "I(m > 3 & w > 3)",
  "I(!(m > 3 & w < 6))", "ifelse(x > 3, m, w)", "ifelse(m > 3, x, 0)", "ifelse(is.na(m) | m > 3, 1, 0)",
  "ifelse(x > 3, m > 4, w > 1)", "I(1 * (m > 3 | x > 5))", "I(m %in% c(1, NA))",
  "as.numeric(cut(x, c(2, 4, 6)))", "relevel(factor(k, levels = c(1, 2)), ref = 2)",
  "interaction(factor(k, levels = c(1, 2)), a)", "as.numeric(factor(k, levels = c(3, 1)))",
  "a + b + c %in% (a + b)", "(a + b) %in% c", "a:(1 + x)", "a + b + -b", "a + b - b", "a * b - a:b",
  "(a + b) / c", "a / (b + c)", "a / b / c", "(a + b + c + x)^3", "(a + b)^2:x", "a * b %in% c",
  "a + b * c - (b + c)", "factor(u)", "I(k == '2')", "I(k != '2')", "I(k %in% c('1', '3'))",
  "ifelse(x > 2, ifelse(x > 4, 'hi', 'mid'), NA)", "I(a == 'p' | m > 3)"
))
fits <- lapply(formulas, function(f) lm(as.formula(f), d))
write.csv(data.frame(
  formula = formulas, n = sapply(fits, nobs), df = sapply(fits, df.residual),
  terms = sapply(fits, function(fit) length(attr(terms(fit), "term.labels"))),
  rss = sprintf("%.12g", sapply(fits, deviance))
), row.names = FALSE)
