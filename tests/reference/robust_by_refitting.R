# Checks the robust errors in regression_terms.csv without any score: the infinitesimal jackknife, from survreg's
# estimates with each asset's weight nudged up and down. It prints how far those, and survreg's own, are from it.
# From the project's root: Rscript tests/reference/robust_by_refitting.R
library(survival)

lives <- read.csv("tests/reference/regression_simulated_lives.csv")
answers <- read.csv("tests/reference/regression_terms.csv")
control <- survreg.control(maxiter = 500, rel.tolerance = 1e-13)
nudge <- 1e-3

for (name in grep("single", unique(lives$case), value = TRUE)) {
  for (dist in c("weibull", "lognormal", "loglogistic")) {
    rows <- subset(lives, case == name)
    rows$span <- with(rows, Surv(
      ifelse(is.na(last_ok), time, ifelse(last_ok == 0, NA, last_ok)), ifelse(failed, time, NA),
      type = "interval2"
    ))
    rows$make <- relevel(factor(rows$make), names(which.max(table(rows$make))))
    estimates <- function(weight) {
      fit <- survreg(span ~ load + make + year, rows, weights = weight, dist = dist, control = control)
      c(coef(fit), log(fit$scale))
    }
    moves <- sapply(unique(rows$asset), function(one) {
      (estimates(1 + nudge * (rows$asset == one)) - estimates(1 - nudge * (rows$asset == one))) / (2 * nudge)
    })
    truth <- sqrt(rowSums(moves^2))
    ours <- answers$robust_error[answers$case == name & answers$dist == dist]
    own <- sqrt(diag(vcov(survreg(span ~ load + make + year, rows, dist = dist, control = control, cluster = asset))))
    off <- c(max(abs(ours / truth[seq_along(ours)] - 1)), max(abs(own / truth - 1)))
    cat(sprintf("%-16s %-12s ours %.1e  survreg %.1e\n", name, dist, off[1], off[2]))
    stopifnot(off[1] < 1e-5)
  }
}
