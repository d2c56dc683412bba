# cv.glmnet's lasso on all predictors. Arguments: a file of doubles (y, then each predictor), its samples, how many of
# them train, and the output file. Writes the processor seconds taken, then the other samples' linear predictions.
suppressMessages(library(glmnet))
arguments <- commandArgs(TRUE)
data <- matrix(readBin(arguments[1], "double", file.size(arguments[1]) / 8), nrow = as.integer(arguments[2]))
train <- seq_len(as.integer(arguments[3]))
x <- data[train, -1]
y <- data[train, 1]
family <- if (all(y %in% 0:1)) "binomial" else "gaussian"
set.seed(1)
folds <- sample(rep_len(1:10, length(y)))

# The default path's dense end takes most of its time, so it is followed only until the error has clearly turned.
# With many samples for its predictors, that is late.
lengths <- if (2 * nrow(x) > ncol(x)) 100 else c(40, 60, 80, 100)
for (points in lengths) {
  seconds <- system.time(
    fit <- cv.glmnet(x, y, family = family, foldid = folds, nlambda = points, lambda.min.ratio = 0.01^((points - 1) / 99))
  )[["user.self"]]
  if (which.min(fit$cvm) <= points - 6) break
}
writeLines(format(c(seconds, predict(fit, data[-train, -1], s = "lambda.min")), digits = 12), arguments[4])
