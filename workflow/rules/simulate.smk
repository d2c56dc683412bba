rule demo:
    """Simulate the demo cohort."""
    output:
        bed=f"{plan.demo}.bed",
        bim=f"{plan.demo}.bim",
        fam=f"{plan.demo}.fam",
        truth=f"{plan.demo}.truth.tsv",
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
    threads: cores.parallel
    script:
        "../scripts/simulate.py"
