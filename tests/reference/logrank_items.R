# Simulates the lives of unlike items, and writes them with the robust score test of R's coxph.
# Run it in this folder: Rscript logrank_items.R. The committed files are from survival 3.8-12.
library(survival)
set.seed(20261225)
simulate <- function(case, n, samples, moves = FALSE, late = FALSE) {
  item <- sample(12, n, replace = TRUE)
  sample <- if (moves) sample(samples, n, replace = TRUE) else 1 + item %% samples
  life <- rexp(n, rgamma(12, 2, 20)[item] * sample)
  time <- ceiling(pmin(life, 15))
  entry <- if (late) floor(time * runif(n)) * (runif(n) < 0.5) else 0
  data.frame(case, item, sample, entry, time, failed = as.integer(life <= 15), count = sample(2, n, replace = TRUE))
}
lives <- rbind(simulate("two", 50, 2), simulate("three_late", 60, 3, late = TRUE), simulate("moves", 50, 3, moves = TRUE))
tests <- do.call(rbind, lapply(split(lives, lives$case), function(rows) {
  units <- rows[rep(seq_len(nrow(rows)), rows$count), ]
  fit <- coxph(Surv(entry, time, failed) ~ factor(sample), units, cluster = item, ties = "breslow")
  data.frame(case = rows$case[1], robust = c(fit$rscore))
}))
write.csv(lives, "logrank_items_simulated_lives.csv", row.names = FALSE, quote = FALSE)
write.csv(tests, "logrank_items_tests.csv", row.names = FALSE, quote = FALSE)
