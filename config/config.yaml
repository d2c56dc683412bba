# Every setting at its default. A config of your own needs only the keys that it changes.
seed: 1                     # of every split, fold and permutation
output: results             # the results folder; `catsis run --output` overrides it

# Paths are relative to the working directory.
cohort:
  predictors: null          # a file, a glob or a list; null is the demo cohort
  phenotypes: null          # a table keyed by sample, or a list; null is the .fam/.psam or the predictor table
  response: null            # its column; null where there is only one
  responses: null           # several columns, or all; instead of response. Also COLUMN=CLASS, COLUMN=* and TIME+EVENT
  trait: auto               # binary, quantitative, multiclass, ordinal or survival; auto only where there is no doubt
  classes: null             # an ordinal trait's grades, lowest first
  event: null               # for survival: the column that is 1 where the time ended in the event
  transform: none           # inverse-normal analyses a quantitative trait's ranks, as normal quantiles
  case: null                # the value, or values, that mean "case"; inferred only where there is no doubt
  control: null             # the values that mean "control", any others being dropped; null is all others
  prevalence: null          # of a binary trait in the population, such as 0.01, for the liability scale
  replicates: null          # mean: a sample's rows are its repeated records
  environment: []           # columns (trial, site, year) of those records; each combination has an effect
  blocks: []                # columns (replicate, block, row, column) that lie within an environment
  by: null                  # a column of the records; each of its levels makes a trait of its own
  levels: null              # those of that column to analyse; null is all
  ignore: []                # columns that explain the records but are no part of the design, where the run asks
  other_units: stop         # at an environment that seems to be in other units; or rescale it, or keep it
  covariates: []            # columns
  categorical: []           # covariates whose numbers are labels, such as a site
  continuous: null          # covariates whose whole numbers are quantities, where the run asks
  condition_on: null        # predictors, such as a known hit, that become covariates
  components: 0             # principal components to add as covariates
  adjust: auto              # which of sex, ploidy, batch and ancestry to allow for, where the cohort shows them; [] is none
  copies: auto              # auto counts duplicate samples once; keep takes them for independent ones
  groups: null              # a column (FID, cage, site) whose groups no split may divide
  folds: null               # a column that gives the outer folds; null draws them
  calls: auto               # hard or dosage; auto takes a VCF's GT where it has one, and otherwise any dosages
  ploidy: auto              # of a table of numbers, or 0 if they count no allele; auto is 1 or 2, and asks about any other
  autosomes: auto           # their number, in a species whose chromosomes 23 to 26 are not X, Y, XY and MT
  genes: null               # a GFF3, GTF or BED file, or a table: genes to name and to test
  haploid_heterozygotes: auto # males' on X and Y: missing, or keep; auto is missing where they are surely haploid
  genome_build: NR          # such as GRCh38; that of the genes must agree

# How to read tables of predictors and phenotypes.
tables:
  samples: rows             # or columns, in a predictor table; the phenotypes' IDs can show it
  id: null                  # the column of sample IDs; null looks for IID, id, sample, then takes the first
  ignore: []                # columns of the predictor table that are no predictors
  kinds: {}                 # number, genotype, presence or indicators, by column or for "*"; auto goes by the words
  levels: {}                # scores of ordered levels in any column, such as {low: 0, mid: 1, high: 2}
  column_levels: {}         # the same, by column
  missing: []               # further spellings of a missing value
  not_missing: []           # usual spellings of missing (NA, -, -9) that are real values here
  call_codes: null          # numbers, such as 9 or -1, that are missing among calls of 0, 1 and 2, but not in other columns
  missing_calls: auto       # reference reads a merged VCF's ./. as 0/0; auto is missing, but stops if no call is 0/0
  similar_levels: auto      # same or different: levels that differ only in punctuation, spacing or accents; auto stops at them
  encoding: null            # of text that is not Unicode, such as cp1252
  delimiter: null           # "\t", ";", ",", "|" or " "; null detects it
  decimal: null             # "." or ","; null detects it
  sheet: null               # of a workbook in which several hold data
  header_line: null         # null passes over titles
  rows: {}                  # total or sample, by name, for rows that could be either; the run asks
  map: null                 # a .map, a .bim, or a table with each variant's name, chromosome and position
  positions_in_names: false # take them from names such as chr1_12345 or 1:12345
  position_unit: null       # bp, kb, Mb or cM; null takes it from the heading
  files: {}                 # settings for one file, as in {geno.csv: {header_line: 3}}

# Each is off when null.
filters:
  failed_sites: drop        # or keep: the records of a VCF, BCF or pvar that failed its FILTER
  maf: null                 # drop variants with a lower minor allele frequency
  mac: null                 # drop variants with fewer copies of the minor allele
  predictor_missing: null   # drop predictors with a larger share of missing calls
  sample_missing: null      # drop samples with a larger share of missing calls
  hwe: null                 # drop variants with a lower Hardy-Weinberg exact p-value (in controls, if any)
  info: null                # drop dosages with a lower imputation quality
  keep_samples: null        # a file with an IID, or FID and IID, on each line
  remove_samples: null      # the same
  keep_predictors: null     # a file with a name on each line
  remove_predictors: null   # the same

# Round 1, and what follows it.
screen:
  statistic: cat-sis        # or dc-sis, hlw-sis, mmle, mmle-raw, with strategy: single
  strategy: two-round       # or single, or forward
  size: auto                # D; auto is [n / ln n]
  q: 0.1                    # forward: with k picked, stop at a p-value above q (k + 1) / p

# Round 2 and the choice of p1, for strategy: two-round.
search:
  p1: auto                  # a number skips the search
  splits: 200               # random splits for each p1
  train_fraction: 0.75      # of the samples, in each split
  ridge: 1.0                # 0 is the plain fit, which is slow and may not converge
  grid: full                # racing drops hopeless p1 early; coarse-to-fine tries about 30 p1
  shortlist: false          # round 2 scores only the predictors that a quick pass finds likely

# Which screened predictors go to the fits.
select:
  rule: top                 # or threshold, max-ratio, permutation
  size: auto                # top: d; auto is [n^0.8 / ln n^0.8]
  threshold: null           # threshold: keep scores above this, the paper's c
  permutations: 100         # permutation: how many
  quantile: 0.95            # permutation: keep scores above this quantile of the best permuted score

# Lasso, adaptive lasso and elastic net.
fit:
  folds: 10                 # of the cross-validation
  measure: class            # or deviance, or auc; for a quantitative trait, class and deviance mean mse
  lambda: min               # or 1se
  alphas: auto              # the elastic net's: 0.01..0.99, or a list
  solver: batched           # glmnet fits the contending alphas; glmnet: all of them; coarse: 11 alphas, where those do as well

# Loci and a predictor under a mixed model, beside the paper's analysis.
mixed:
  enabled: false            # `catsis init` and `make run` turn it on
  q: 0.1                    # with k loci picked, stop at a p-value above q (k + 1) / p
  loco: auto                # leave the tested chromosome out of the kinship; auto is wherever the chromosomes allow it
  solver: auto              # dense factors the kinship, iterative never forms it; auto is the quicker
  nonadditive: false        # also fit a predictor with effects that do not add, and test pairs

# Held-out figures.
evaluate:
  folds: 5                  # outer folds, each repeating the whole analysis; 0 turns it off
  racing: true              # the folds take shortcuts: racing, a shortlist, fit.solver: coarse, and rough loci

# The paper's simulations.
simulate:
  replicates: 500           # of each design, for the target `simulations`

# None of these changes a result.
compute:
  threads: 8                # the most for one job
  variant_shards: 1         # jobs for each scan of the predictors
  search_shards: 2          # jobs for the p1 search; a killed search resumes from those finished
