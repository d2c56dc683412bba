# Prints the seconds of one glm.fit, or the mean seconds of a cv.glmnet over ten alphas. Run by speed.py.
arguments <- commandArgs(TRUE)
if (arguments[1] == "glm") {
  split <- as.matrix(read.delim(arguments[2], header = FALSE))
  cat(system.time(suppressWarnings(glm.fit(cbind(1, split[, -1]), split[, 1], family = binomial())))[["elapsed"]])
} else {
  suppressMessages(library(glmnet))
  design <- read.delim(arguments[2])
  folds <- read.delim(arguments[3])$fold
  x <- as.matrix(design[, -(1:2)])
  cat(system.time(for (alpha in seq(0.05, 0.95, 0.1)) {
    cv.glmnet(x, design$response, family = "binomial", alpha = alpha, foldid = folds, type.measure = "class")
  })[["elapsed"]] / 10)
}
