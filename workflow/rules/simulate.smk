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
    log:
        f"{OUT}/logs/simulate.{{design}}.log",
    benchmark:
        f"{OUT}/benchmarks/simulate.{{design}}.tsv"
    conda:
        ENV
    threads: plan.config.compute.threads
    resources:
        mem_mb=memory("simulate"),
        runtime=minutes("simulate"),
    params:
        plan=params("simulate"),
    script:
        "../scripts/simulate.py"
