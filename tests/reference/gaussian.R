# Gaussian cv.glmnet's answers for the three methods. Run by make_quantitative.py.
suppressMessages(library(glmnet))
samples <- read.delim("samples.tsv")
y <- read.delim("quantitative.tsv")$height
predictors <- as.matrix(read.delim("design.tsv", header = FALSE))
spread <- apply(predictors, 2, function(v) sqrt(mean((v - mean(v))^2)))
curves <- models <- NULL

for (case in list(c("min", 0), c("1se", 0), c("min", 1))) {
  k <- as.integer(case[2])
  x <- if (k) cbind(samples$age, predictors) else predictors
  s <- paste0("lambda.", case[1])
  label <- paste(case, collapse = " ")
  cv <- function(alpha, weights = rep(1, ncol(predictors))) {
    cv.glmnet(x, y, alpha = alpha, foldid = samples$fold, penalty.factor = c(rep(0, k), weights))
  }
  ridge <- tail(as.numeric(coef(cv(0), s = s)), ncol(predictors))
  alphas <- c(0.9, 0.5, 0.09)
  fits <- list(lasso = list(cv(1)), adaptive_lasso = list(cv(1, 1 / abs(ridge * spread))), elastic_net = lapply(alphas, cv))
  for (method in names(fits)) {
    own <- if (method == "elastic_net") alphas else 1
    for (i in seq_along(own)) {
      fit <- fits[[method]][[i]]
      curves <- rbind(curves, data.frame(case = label, method, alpha = own[i], lambda = fit$lambda, error = fit$cvm, se = fit$cvsd))
    }
    best <- which.min(sapply(fits[[method]], function(fit) min(fit$cvm)))
    fit <- fits[[method]][[best]]
    models <- rbind(models, data.frame(
      case = label, method, alpha = own[best], lambda = fit[[s]], cv_mse = fit$cvm[fit$lambda == fit[[s]]],
      rss = sum((y - predict(fit, x, s = s))^2), coefficient = as.numeric(coef(fit, s = s))
    ))
  }
}
write.table(curves, "gaussian_curves.tsv", sep = "\t", quote = FALSE, row.names = FALSE)
write.table(models, "gaussian_models.tsv", sep = "\t", quote = FALSE, row.names = FALSE)
