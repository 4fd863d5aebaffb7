# Writes simulated lives with covariates, and survreg's regressions of them, for tests/regression/test_against_r.py.
# From the project's root: Rscript tests/reference/regression.R
# The committed answers are from R 4.5.3 with survival 3.8-12.
library(survival)
set.seed(20261224)

simulate <- function(censoring, counted, assets = 40, size = 90) {
  asset <- c(seq_len(assets), sample(assets, size - assets, TRUE))
  make <- rep_len(c("B", "A", "B", "C"), assets)[asset]
  load <- round(runif(size, 20, 80))
  year <- sample(2005:2020, assets, TRUE)[asset]
  scale <- exp(5 - 0.01 * load + 0.02 * (year - 2012) + c(A = 0.3, B = 0, C = -0.2)[make] + rnorm(assets, 0, 0.2)[asset])
  life <- rweibull(size, 2, scale)
  check <- rweibull(size, 2, 110)
  kind <- rep_len(if (censoring == "mixed") sample(c("none", "right", "left", "interval"), size, TRUE) else censoring, size)
  suspended <- kind == "right" & life > check
  left <- kind == "left" & life < check
  within <- kind == "interval"
  time <- ifelse(suspended | left, check, ifelse(within, life * runif(size, 1.05, 1.8), life))
  last_ok <- ifelse(left, 0, ifelse(within, life * runif(size, 0.4, 0.95), NA))
  data.frame(
    case = paste(censoring, if (counted) "counted" else "single", sep = "_"),
    time = signif(time, 4), failed = !suspended, last_ok = signif(last_ok, 4),
    count = if (counted) sample(1:4, size, TRUE) else 1, asset, make, load, year
  )
}

plan <- expand.grid(
  censoring = c("none", "right", "left", "interval", "mixed"), counted = c(FALSE, TRUE), stringsAsFactors = FALSE
)
lives <- do.call(rbind, Map(simulate, plan$censoring, plan$counted))

control <- survreg.control(maxiter = 500, rel.tolerance = 1e-13)
names_in_r <- c(
  weibull = "weibull", exponential = "exponential", lognormal = "lognormal", normal = "gaussian",
  loglogistic = "loglogistic"
)
model <- Surv(low, high, type = "interval2") ~ load + make + year
condition <- data.frame(load = 90, make = "C", year = 2010)

terms <- list()
fits <- list()
for (dist in names(names_in_r)) {
  for (name in unique(lives$case)) {
    # A count is so many rows of one asset.
    rows <- lives[lives$case == name, ]
    rows <- rows[rep(seq_len(nrow(rows)), rows$count), ]
    rows$low <- with(rows, ifelse(is.na(last_ok), time, ifelse(last_ok == 0, NA, last_ok)))
    rows$high <- with(rows, ifelse(failed, time, NA))
    rows$make <- relevel(factor(rows$make), names(which.max(table(rows$make))))
    fit <- survreg(model, rows, dist = names_in_r[[dist]], control = control)
    robust <- survreg(model, rows, dist = names_in_r[[dist]], control = control, cluster = asset)
    if (dist != "exponential" && any(within <- with(rows, !is.na(last_ok) & last_ok > 0))) {
      # For an interval, survival 3.8-12 gives the score in log(scale) with the wrong sign: in mixed data the scores
      # add up to 0 at the peak only once it is turned. So there the sandwich is put together from the turned ones.
      # robust_by_refitting.R checks the outcome with no scores at all.
      residual <- residuals(fit, "matrix")
      scores <- cbind(residual[, "dg"] * model.matrix(fit), residual[, "ds"] * ifelse(within, -1, 1))
      stopifnot(abs(colSums(scores) / colSums(abs(scores))) < 1e-7)
      robust$var <- crossprod(rowsum(scores, rows$asset) %*% vcov(fit))
    }
    own <- seq_along(coef(fit))
    terms[[length(terms) + 1]] <- data.frame(
      case = name, dist = dist, term = sub("make", "make=", sub("(Intercept)", "intercept", names(coef(fit)), fixed = TRUE)),
      coefficient = coef(fit), std_error = sqrt(diag(vcov(fit)))[own], robust_error = sqrt(diag(vcov(robust)))[own]
    )
    b10 <- predict(fit, condition, type = "quantile", p = 0.1, se.fit = TRUE)
    fits[[length(fits) + 1]] <- data.frame(
      case = name, dist = dist, sigma = fit$scale, loglik = fit$loglik[2],
      log_sigma_error = unname(sqrt(diag(vcov(fit)))[length(own) + 1]),
      robust_log_sigma_error = unname(sqrt(diag(vcov(robust)))[length(own) + 1]),
      b10 = unname(b10$fit), b10_error = unname(b10$se.fit)
    )
  }
}

save_as <- function(table, name) {
  table[] <- lapply(table, function(column) if (is.double(column)) signif(column, 10) else column)
  write.csv(table, file.path("tests", "reference", name), row.names = FALSE, na = "", quote = FALSE)
}
save_as(lives, "regression_simulated_lives.csv")
save_as(do.call(rbind, terms), "regression_terms.csv")
save_as(do.call(rbind, fits), "regression_fits.csv")
