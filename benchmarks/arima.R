# Prints the best processor time of arima() with standard errors, and its log-likelihood.
# Arguments: a file of doubles, their number, the order, and the seconds to spend.
given <- commandArgs(trailingOnly = TRUE)
y <- readBin(given[1], "double", as.integer(given[2]))
y[is.nan(y)] <- NA
now <- function() sum(proc.time()[1:2])
times <- c()
begun <- now()
while (now() - begun < as.numeric(given[4])) {
  # The clock ticks in milliseconds, so quick fits are timed several at once.
  start <- now()
  count <- 0
  while (now() - start < 0.05) {
    fit <- suppressWarnings(arima(y, c(as.integer(given[3]), 0, 0), method = "ML"))
    errors <- sqrt(diag(fit$var.coef))
    count <- count + 1
  }
  times <- c(times, (now() - start) / count)
}
cat(sprintf("%.9f %.9f\n", min(times), fit$loglik))
