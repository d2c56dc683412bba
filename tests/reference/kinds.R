# cv.glmnet's multinomial and Cox fits, and the answers of `survival`, as named vectors. Run by make_kinds.py.
suppressMessages({
  library(glmnet)
  library(survival)
})
scratch <- commandArgs(TRUE)[1]
samples <- read.delim("samples.tsv")
study <- as.matrix(read.delim(file.path(scratch, "study.tsv"), header = FALSE))
predictors <- study[, -(1:2)]
responses <- list(multinomial = factor(study[, 1]), cox = Surv(abs(study[, 2]), study[, 2] > 0))
spread <- apply(predictors, 2, function(v) sqrt(mean((v - mean(v))^2)))
x <- cbind(samples$age, predictors)
answers <- list()

for (family in names(responses)) {
  cv <- function(alpha, weights = rep(1, ncol(predictors))) {
    cv.glmnet(x, responses[[family]], family = family, alpha = alpha, foldid = samples$fold,
              penalty.factor = c(0, weights), lambda.min.ratio = if (alpha > 0) 1e-3 else 1e-4,
              thresh = if (family == "cox") 1e-13 else 1e-7)
  }
  slopes <- function(fit) {
    found <- coef(fit, s = "lambda.min")
    if (family == "cox") as.matrix(found) else sapply(found, function(each) as.numeric(each)[-1])
  }
  ridge <- sqrt(rowSums(slopes(cv(0))^2))[-1]
  fits <- list(lasso = cv(1), adaptive_lasso = cv(1, 1 / (ridge * spread)), elastic_net = cv(0.5))
  for (method in names(fits)) {
    fit <- fits[[method]]
    own <- list(lambda = fit$lambda, error = fit$cvm, se = fit$cvsd, chosen = fit$lambda.min, slopes = slopes(fit))
    answers[paste(family, method, names(own))] <- own
  }
}

y <- responses$cox
plain <- coxph(y ~ x[, 1:4], ties = "breslow")
null <- coxph(y ~ samples$age, ties = "breslow")
ranked <- concordance(y ~ I(predictors[, 1] - predictors[, 3]) + strata(samples$fold %% 3), reverse = TRUE)
answers$coxph <- coef(plain)
answers$coxph_se <- sqrt(diag(vcov(plain)))
answers$martingale <- residuals(null, "martingale")
answers$concordance <- c(ranked$concordance, sqrt(ranked$var))
answers$kaplan_meier <- summary(survfit(y ~ 1), times = c(0, 10, 50, 200))$surv
table <- data.frame(name = rep(names(answers), lengths(answers)), value = unlist(lapply(answers, as.numeric)))
write.table(table, file.path(scratch, "kinds.tsv"), sep = "\t", quote = FALSE, row.names = FALSE)
