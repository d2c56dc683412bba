# cv.glmnet's answers for the three methods. Run by make.py.
suppressMessages(library(glmnet))
samples <- read.delim("samples.tsv")
predictors <- as.matrix(read.delim("design.tsv", header = FALSE))
spread <- apply(predictors, 2, function(v) sqrt(mean((v - mean(v))^2)))
cases <- list(c("class", "min", 0), c("class", "1se", 0), c("deviance", "min", 1), c("auc", "1se", 1))
curves <- models <- NULL

for (case in cases) {
  k <- as.integer(case[3])
  x <- if (k) cbind(samples$age, predictors) else predictors
  s <- paste0("lambda.", case[2])
  label <- paste(case, collapse = " ")
  cv <- function(alpha, weights = rep(1, ncol(predictors))) {
    cv.glmnet(x, samples$y, family = "binomial", alpha = alpha, foldid = samples$fold, type.measure = case[1],
              penalty.factor = c(rep(0, k), weights))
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
    best <- which.min(sapply(fits[[method]], function(fit) round(min(if (case[1] == "auc") -fit$cvm else fit$cvm), 12)))
    fit <- fits[[method]][[best]]
    models <- rbind(models, data.frame(
      case = label, method, alpha = own[best], lambda = fit[[s]], deviance = deviance(fit$glmnet.fit)[fit$lambda == fit[[s]]],
      coefficient = as.numeric(coef(fit, s = s))
    ))
  }
}
write.table(curves, "glmnet_curves.tsv", sep = "\t", quote = FALSE, row.names = FALSE)
write.table(models, "glmnet_models.tsv", sep = "\t", quote = FALSE, row.names = FALSE)
