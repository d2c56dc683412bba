# Usage: Rscript trial.R PREFIX [BLOCK TERMS] < records.csv, which has y, line and env.
# lme4 has one residual variance. Each environment's own comes from weights, iterated to REML's fixed point.
suppressMessages(library(lme4))
words <- commandArgs(trailingOnly = TRUE)
records <- read.csv("stdin")
for (name in setdiff(names(records), "y")) records[[name]] <- factor(records[[name]])
control <- lmerControl(optimizer = "bobyqa", calc.derivs = FALSE, check.conv.singular = "ignore")
random <- sprintf("(1 | %s)", c("env:line", words[-1]))
records$weight <- 1
repeat {
  fit <- lmer(reformulate(c("env", "(1 | line)", random), "y"), records, weights = weight, control = control)
  noise <- tapply(residuals(fit)^2, records$env, sum) / tapply(1 - hatvalues(fit), records$env, sum)
  weight <- as.vector(1 / noise[records$env])
  if (max(abs(weight / records$weight - 1)) < 1e-4) break
  records$weight <- weight
}
found <- as.data.frame(VarCorr(fit))
terms <- found[found$var1 %in% "(Intercept)", ]
variances <- c(setNames(terms$vcov, make.names(terms$grp)), noise)
write.table(data.frame(term = names(variances), variance = variances), paste0(words[1], "_variances.tsv"),
            sep = "\t", quote = FALSE, row.names = FALSE)

# The lines as fixed effects, under those variances.
parts <- lFormula(reformulate(c("0", "line", "env", random), "y"), records, weights = weight, control = control)
deviance <- do.call(mkLmerDevfun, parts)
theta <- sqrt(variances[make.names(names(parts$reTrms$cnms))])
fit <- mkMerMod(environment(deviance), list(par = theta, fval = deviance(theta), conv = 0), parts$reTrms, parts$fr)
lines <- seq_len(nlevels(records$line))
centring <- diag(length(lines)) - 1 / length(lines)
covariance <- centring %*% chol2inv(getME(fit, "RX"))[lines, lines] %*% centring
write.table(data.frame(line = levels(records$line), value = fixef(fit)[lines], se = sqrt(diag(covariance))),
            paste0(words[1], "_values.tsv"), sep = "\t", quote = FALSE, row.names = FALSE)
