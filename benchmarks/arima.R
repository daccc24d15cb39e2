# Prints the best processor time of arima() with standard errors, and its log-likelihood.
# Arguments: a file of doubles, their number, the seconds to spend, and p d q P D Q s.
given <- commandArgs(trailingOnly = TRUE)
n <- as.numeric(given[-1])
y <- readBin(given[1], "double", n[1])
y[is.nan(y)] <- NA
seasonal <- list(order = n[6:8], period = max(n[9], 1))
now <- function() sum(proc.time()[1:2])
times <- c()
begun <- now()
while (now() - begun < n[2]) {
  # The clock ticks in milliseconds, so quick fits are timed several at once.
  start <- now()
  count <- 0
  while (now() - start < 0.05) {
    fit <- suppressWarnings(arima(y, n[3:5], seasonal, method = "ML"))
    errors <- sqrt(diag(fit$var.coef))
    count <- count + 1
  }
  times <- c(times, (now() - start) / count)
}
cat(sprintf("%.9f %.9f\n", min(times), fit$loglik))
