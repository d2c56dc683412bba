rule demo:
    """Simulate the demo cohort."""
    input:
        stamp=stamp("demo"),
    output:
        bed="{run}/demo/demo.bed",
        bim="{run}/demo/demo.bim",
        fam="{run}/demo/demo.fam",
        truth="{run}/demo/demo.truth.tsv",
    log:
        "{run}/logs/demo.log",
    benchmark:
        "{run}/benchmarks/demo.tsv"
    localrule: True
    conda:
        ENV
    script:
        "../scripts/demo.py"


rule simulations:
    """The paper's Simulations 1 to 4: `snakemake --cores 2 simulations`."""
    input:
        expand(f"{ROOT}/simulations/design{{design}}/inclusion.tsv", design=[1, 2, 3, 4]),


rule simulate:
    """One design, with every screener on the same replicates."""
    output:
        sizes=f"{ROOT}/simulations/design{{design}}/minimum_model_size.tsv",
        inclusion=f"{ROOT}/simulations/design{{design}}/inclusion.tsv",
        figures=multiext(f"{ROOT}/simulations/design{{design}}/simulation", ".png", ".pdf"),
    log:
        f"{ROOT}/logs/simulate.{{design}}.log",
    benchmark:
        f"{ROOT}/benchmarks/simulate.{{design}}.tsv"
    conda:
        ENV
    threads: settings.compute.threads
    resources:
        mem_mb=2000,
        runtime=120,
    params:
        simulate=setting("simulate"),
        seed=setting("seed"),
        code=code_mark(),
    script:
        "../scripts/simulate.py"
