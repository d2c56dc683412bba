# Usage: Rscript trial.R PREFIX [BLOCK TERMS] < records.csv, which has y, line and env.
# lme4 has one residual variance, so each environment but the quietest gets a term for its own single plots.
suppressMessages(library(lme4))
words <- commandArgs(trailingOnly = TRUE)
records <- read.csv("stdin")
records$plot <- seq_len(nrow(records))
for (name in setdiff(names(records), "y")) records[[name]] <- factor(records[[name]])
control <- lmerControl(
  optimizer = "bobyqa", calc.derivs = FALSE, check.conv.singular = "ignore",
  check.nobs.vs.nlev = "ignore", check.nobs.vs.nRE = "ignore"
)
random <- sprintf("(1 | %s)", c("env:line", words[-1]))
even <- lmer(reformulate(c("env", "(1 | line)", random), "y"), records, control = control)
environments <- levels(records$env)
quietest <- names(which.min(tapply(residuals(even), records$env, var)))
others <- setdiff(environments, quietest)
for (name in others) records[[paste0("in_", name)]] <- as.numeric(records$env == name)
own_noise <- sprintf("(0 + in_%s | plot)", others)
found <- as.data.frame(VarCorr(lmer(reformulate(c("env", "(1 | line)", random, own_noise), "y"), records, control = control)))
noise <- setNames(found$vcov[found$grp == "Residual"] + c(0, found$vcov[match(paste0("in_", others), found$var1)]), c(quietest, others))
terms <- found[found$var1 %in% "(Intercept)", ]
variances <- c(setNames(terms$vcov, make.names(terms$grp)), noise)
write.table(data.frame(term = names(variances), variance = variances), paste0(words[1], "_variances.tsv"),
            sep = "\t", quote = FALSE, row.names = FALSE)

# The lines as fixed effects, under those variances.
records$weight <- 1 / noise[as.character(records$env)]
parts <- lFormula(reformulate(c("0", "line", "env", random), "y"), records, weights = weight, control = control)
deviance <- do.call(mkLmerDevfun, parts)
theta <- sqrt(variances[make.names(names(parts$reTrms$cnms))])
fit <- mkMerMod(environment(deviance), list(par = theta, fval = deviance(theta), conv = 0), parts$reTrms, parts$fr)
lines <- seq_len(nlevels(records$line))
centring <- diag(length(lines)) - 1 / length(lines)
covariance <- centring %*% chol2inv(getME(fit, "RX"))[lines, lines] %*% centring
write.table(data.frame(line = levels(records$line), value = fixef(fit)[lines], se = sqrt(diag(covariance))),
            paste0(words[1], "_values.tsv"), sep = "\t", quote = FALSE, row.names = FALSE)
