# susieR's credible sets on whitened data, started from the picks. Run by make_mixed.py, which names a scratch folder.
suppressMessages(library(susieR))
read <- function(name) as.matrix(read.delim(file.path(commandArgs(TRUE)[1], name), header = FALSE))
x <- read("whitened.tsv")
y <- drop(read("y.tsv"))
picks <- drop(read("picks.tsv")) + 1
start <- susie_init_coef(picks, qr.solve(x[, picks], y), ncol(x))
fit <- susie(x, y, L = length(picks), s_init = start, standardize = FALSE, intercept = FALSE, tol = 1e-8)
sets <- susie_get_cs(fit, Xcorr = cor(read("genotypes.tsv")))
rows <- Map(function(members, l) data.frame(pick = picks[l] - 1, member = members - 1, probability = fit$alpha[l, members]),
            sets$cs, sets$cs_index)
write.table(do.call(rbind, rows), "susie_sets.tsv", sep = "\t", quote = FALSE, row.names = FALSE)
