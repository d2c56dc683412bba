# logistf's fits of each variant alone, with age, and with age and the others. Run by make_firth.py.
suppressMessages(library(logistf))
data <- as.matrix(read.delim(file.path(commandArgs(TRUE)[1], "study.tsv"), header = FALSE))
y <- data[, 1]
age <- data[, 2]
x <- data[, -(1:2)]
fitted <- function(terms) {
  fit <- logistf(y ~ terms, pl = FALSE, control = logistf.control(maxit = 500, gconv = 1e-9, xconv = 1e-9))
  weights <- fit$predict * (1 - fit$predict)  # logistf's own variances are of the data with its pseudo-observations
  cbind(coef(fit), sqrt(diag(solve(crossprod(cbind(1, terms) * sqrt(weights))))))
}
alone <- t(apply(x, 2, function(variant) fitted(variant)[2, ]))
adjusted <- t(apply(x, 2, function(variant) fitted(cbind(variant, age))[2, ]))
joint <- fitted(cbind(x[, 1:2], age))[2:3, ]
rows <- data.frame(model = rep(c("alone", "adjusted", "joint"), c(ncol(x), ncol(x), 2)), signif(rbind(alone, adjusted, joint), 7))
write.table(setNames(rows, c("model", "effect", "se")), "firth.tsv", sep = "\t", quote = FALSE, row.names = FALSE)
