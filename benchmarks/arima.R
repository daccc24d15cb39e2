# Prints the best time of arima() with standard errors, and its log-likelihood.
# Arguments: a file of doubles, their number, the order, and the seconds to spend.
given <- commandArgs(trailingOnly = TRUE)
y <- readBin(given[1], "double", as.integer(given[2]))
y[is.nan(y)] <- NA
times <- c()
while (sum(times) < as.numeric(given[4])) {
  start <- Sys.time()
  fit <- suppressWarnings(arima(y, c(as.integer(given[3]), 0, 0), method = "ML"))
  errors <- sqrt(diag(fit$var.coef))
  times <- c(times, as.numeric(Sys.time() - start, units = "secs"))
}
cat(sprintf("%.9f %.9f\n", min(times), fit$loglik))
