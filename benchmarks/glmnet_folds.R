# glmnet on all predictors, without each outer fold in turn. Arguments: a file of doubles (the folds, y, then each
# predictor), its samples, the family, alpha and the output file, which gets the held-out linear predictors.
suppressMessages(library(glmnet))
arguments <- commandArgs(TRUE)
data <- matrix(readBin(arguments[1], "double", file.size(arguments[1]) / 8), nrow = as.integer(arguments[2]))
folds <- data[, 1]
family <- arguments[3]
y <- if (family == "multinomial") factor(data[, 2]) else data[, 2]
x <- data[, -(1:2)]
if (mean(x != 0) < 0.1) x <- Matrix(x, sparse = TRUE)
alpha <- as.numeric(arguments[4])
eta <- matrix(0, length(y), max(nlevels(y), 1))
set.seed(1)
for (fold in unique(folds)) {
  out <- folds == fold
  fit <- cv.glmnet(x[!out, ], y[!out], family = family, alpha = alpha, nfolds = 5)
  eta[out, ] <- predict(fit, x[out, ], s = "lambda.min")
}
write.table(eta, arguments[5], row.names = FALSE, col.names = FALSE)
