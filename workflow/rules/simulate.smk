rule simulations:
    """The paper's Simulations 1 to 4: `snakemake --cores 2 simulations`."""
    input:
        expand(f"{OUT}/simulations/design{{design}}/inclusion.tsv", design=[1, 2, 3, 4]),


rule simulate:
    """One design, with every screener on the same replicates."""
    output:
        sizes=f"{OUT}/simulations/design{{design}}/minimum_model_size.tsv",
        inclusion=f"{OUT}/simulations/design{{design}}/inclusion.tsv",
        figures=multiext(f"{OUT}/simulations/design{{design}}/simulation", ".png", ".pdf"),
    script:
        "../scripts/simulate.py"
