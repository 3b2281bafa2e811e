# Writes model-matrix.json: R's design matrices for the cases below. Run it in this folder, with Rscript.
library(splines)
set.seed(1)
rows <- function(n, spread) data.frame(
  y = round(rnorm(n), 1), x = round(5 + spread * runif(n, -1, 1), 2), z = round(rexp(n) + 0.1, 2),
  g = rep_len(c("b", "a", "C", "a", "b"), n), h = rep_len(c("u", "v"), n), k = rep_len(c(10, 2, 2, 1), n),
  ok = rep_len(c(TRUE, TRUE, FALSE), n), day = as.Date("2024-01-01") + sample(400, n)
)
old <- transform(rows(14, 3), m = replace(z * 2, c(2, 9), NA), f = replace(h, 5, NA))
new <- transform(rows(4, 0), x = c(0.5, 4.4, 6.1, 9.5), m = z, f = h)

cases <- c(
  "x", "1", "g", "g - 1", "0 + g + h", "x + g - 1", "g * h", "g:h", "g:h - 1", "g + g:h", "x * g", "x:g", "x:g - 1",
  "g:x + h", "x:g + h - 1", "g * h * x", "g * h * x - g:h:x", "(g + h + x)^2", "g / x", "g / h", "(g + h) / x",
  "g + h %in% g", "(x + z):(g + h)", "h:g + g:h + x", "x:z + x:z:g", "g:h + g:x", "-1 + x + 1", "ok", "ok - 1", "ok * g",
  "I(x > 5)", "factor(k)", "factor(k) * x", "log(z) + I(x^2) + sqrt(z):h", "log(z, base = 2) + exp(-x)",
  "m + g", "f * x", "is.na(m)", "log(m):f", ". - day", "x + offset(z)",
  "relevel(factor(g), ref = 'b')", "relevel(factor(k), '10') * h", "factor(g, levels = c('C', 'b', 'a'))",
  "factor(k, levels = c(1, 2, 10), labels = c('low', 'low', 'high'))", "interaction(g, h)",
  "ifelse(x > 5, 'high', 'low')", "I(g %in% c('a', 'b'))", "I(g == 'a'):x", "pmin(x, z, 2) + pmax(m, 1, na.rm = TRUE)",
  "cut(x, c(0, 4, 6, Inf))", "cut(x, c(0, 4.4, 10), right = FALSE)", "cut(x, seq(0, 10, 5), labels = c('p', 'q'))",
  "cut(k, c(1, 2, 10), include.lowest = TRUE)", "scale(x)", "scale(m) * h", "scale(x, scale = FALSE)",
  "scale(x, center = FALSE)", "scale(log(z), center = 1, scale = 2)", "poly(x, 3)", "poly(x, 2) * h", "poly(x, 2):g",
  "poly(x, degree = 2, raw = TRUE)", "poly(x, 2):poly(z, 2)", "poly(x, 2) + m",
  "ns(x)", "ns(x, 2)", "ns(x, df = 4)", "ns(m, 2)", "ns(x, knots = c(4, 6), Boundary.knots = c(3, 7))", "ns(x, 2):h",
  "bs(x)", "bs(x, df = 5)", "bs(x, knots = 5, degree = 1)", "bs(x, df = 4, degree = 2)",
  "as.numeric(day - as.Date('2024-01-01'))", "I(day > '2024-06-30')"
)
# R computes these afresh on new rows, so only the fit's own matrix is compared.
fitOnly <- c("cut(x, 3)", "cut(x, quantile(x, c(0, 0.5, 1)), include.lowest = TRUE)", "I((x - mean(x)) / sd(x))",
             "I(x > median(x))", "I(x / max(x))")

array <- function(items) paste0("[", paste(items, collapse = ","), "]")
values <- function(v) array(ifelse(is.na(v), "null",
  if (is.logical(v)) tolower(v) else if (is.numeric(v)) as.character(signif(v, 11)) else paste0('"', gsub('"', "'", v), '"')))
columns <- function(d) paste0("{", paste0('"', names(d), '":', sapply(d, values), collapse = ","), "}")
case <- function(right) {
  frame <- model.frame(as.formula(paste("y ~", right)), old, drop.unused.levels = TRUE)
  terms <- attr(frame, "terms")
  x <- model.matrix(terms, frame)
  predicted <- if (right %in% fitOnly) "null" else
    values(t(model.matrix(terms, model.frame(terms, new, xlev = .getXlevels(terms, frame)))))
  sprintf('{"formula":"y ~ %s","names":%s,"x":%s,"predicted":%s}', right, values(colnames(x)), values(t(x)), predicted)
}
# Levels sort without regard to case, as in English locales.
old$g <- factor(old$g, c("a", "b", "C"))
new$g <- factor(new$g, levels(old$g))
writeLines(c(
  sprintf('{"version":"%s","old":%s,"new":%s,"cases":[', R.version.string, columns(old), columns(new)),
  paste(suppressWarnings(sapply(c(cases, fitOnly), case)), collapse = ",\n"), "]}"
), "model-matrix.json")
