# Prints the rows of design_values.csv that are on made.csv: Rscript made.R
d <- read.csv("made.csv", stringsAsFactors = TRUE)
row <- function(data, test, options, statistic, df1, df2, p, low = NA, high = NA, source) {
  figures <- ifelse(is.na(x <- c(statistic, df1, df2, p, low, high)), "", sprintf("%.12g", x))
  cat(data, test, options, figures, paste0(source, "\n"), sep = ",")
}
for (case in list(c("arm", "x"), c("third", "x+batch"))) {
  e <- resid(lm(as.formula(paste("y ~", case[1], "+", case[2])), d))
  for (scores in c("abs", "median")) {
    a <- car::leveneTest(e, d[[case[1]]], center = if (scores == "abs") mean else median)
    options <- sprintf("y=y;group=%s;covariates=%s;scores=%s", case[1], case[2], scores)
    row("made", "residual_levene", options, a[1, 2], a[1, 1], a[2, 1], a[1, 3],
        source = "car 3.1-1 leveneTest on lm residuals")
  }
}
for (center in c("median", "mean")) for (group in c("litter", "third")) {
  z <- abs(d$y - ave(d$y, d[[group]], FUN = get(center)))
  r <- cor.test(z, as.numeric(d[[group]]), alternative = "less")
  score <- if (group == "litter") "value" else "index"
  options <- sprintf("y=y;group=%s;alternative=less;center=%s;score=%s", group, center, score)
  row("made", "ltrend", options, r$estimate, NA, NA, r$p.value, source = "R 4.2.2 cor.test")
}
x <- d$y[1:30]
y <- d$y[31:60]
morgan <- function(ratio, ...) cor.test(x / sqrt(ratio) + y, x / sqrt(ratio) - y, ...)
limit <- function(t) uniroot(function(r) morgan(r)$statistic - t, c(1e-3, 1e3), tol = 1e-14)$root
for (case in list(list("two-sided", 1), list("less", 1), list("two-sided", 0.5))) {
  r <- morgan(case[[2]], alternative = sub("-", ".", case[[1]]))
  both <- case[[1]] == "two-sided"
  t <- qt(if (both) 0.975 else 0.95, 28)
  row("made_halves", "pitman_morgan",
      sprintf("x=early;y=late;alternative=%s;ratio=%g", case[[1]], case[[2]]),
      r$statistic, 28, NA, r$p.value, if (both) limit(t) else 0, limit(-t),
      "R 4.2.2 cor.test of sums and differences; inverted by uniroot")
}
r <- t.test(abs(x - median(x)), abs(y - median(y)), paired = TRUE)
row("made_halves", "paired_levene", "x=early;y=late", r$statistic, 29, NA, r$p.value,
    source = "R 4.2.2 t.test")
