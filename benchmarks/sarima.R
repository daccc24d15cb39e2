# Prints the CPU time of a seasonal arima() with standard errors: the least mean of
# batches that are long enough for the clock.
# Arguments: a file of doubles, their number, the seconds to spend, and p d q P D Q s.
given <- commandArgs(trailingOnly = TRUE)
n <- as.numeric(given[-1])
y <- readBin(given[1], "double", n[1])
y[is.nan(y)] <- NA
seasonal <- list(order = n[6:8], period = max(n[9], 1))
clock <- function() sum(proc.time()[1:2])
first <- clock()
times <- c()
while (clock() - first < n[2]) {
  start <- clock()
  runs <- 0
  while (clock() - start < 0.1) {
    fit <- suppressWarnings(arima(y, n[3:5], seasonal, method = "ML"))
    errors <- sqrt(diag(fit$var.coef))
    runs <- runs + 1
  }
  times <- c(times, (clock() - start) / runs)
}
cat(min(times))
