# SKAT's burden test and SKAT under its own mixed model, at two frequency limits. Argument: the folder of make_genes.py.
suppressMessages(library(SKAT))
setwd(commandArgs(TRUE)[1])
samples <- read.table("samples.txt", col.names = c("y", "age"))
null <- SKAT_NULL_emmaX(y ~ age, data = samples, K = as.matrix(read.table("kinship.txt")), ngrids = 1000)
variants <- as.matrix(read.table("variants.txt"))
# SKAT's Davies method has an accuracy of 1e-6, and gives way to Liu's approximation where it fails. There it runs longer.
p <- function(z) {
  test <- SKAT(z, null, kernel = "linear", is_check_genotype = FALSE, is_dosage = TRUE)
  if (ncol(z) == 1 || (test$param$Is_Converged == 1 && test$p.value > 1e-4)) return(test$p.value)
  SKAT:::SKAT_davies(test$Q, eigen(t(z) %*% null$P %*% z / 2)$values, acc = 1e-11, lim = 1e8)$Qq
}
rows <- list()
for (gene in unique(variants[, 1])) for (limit in c(0.01, 0.001)) {
  g <- t(variants[variants[, 1] == gene, -1, drop = FALSE])
  g <- g[, colMeans(g) / 2 <= limit, drop = FALSE]
  if (!ncol(g)) next
  weighted <- sweep(g, 2, dbeta(colMeans(g) / 2, 1, 25) / 25, "*")
  apart <- colSums(g) > 10
  z <- cbind(weighted[, apart, drop = FALSE], if (any(!apart)) rowSums(weighted[, !apart, drop = FALSE]) / sqrt(sum(!apart)))
  rows[[length(rows) + 1]] <- data.frame(gene, limit, burden = p(matrix(rowSums(weighted))), skat = p(z))
}
write.table(format(do.call(rbind, rows), digits = 6), "skat.tsv", sep = "\t", quote = FALSE, row.names = FALSE)
