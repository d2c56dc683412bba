# Snakemake reads this by itself, for the Snakefile beside `profiles/`.
keep-going: true  # a study's other traits go on when one fails
