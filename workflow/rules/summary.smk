rule summary:
    """The paper's table, and what the results were made from."""
    input:
        stamp=stamp("summary"),
        fit="{run}/fit/fit.json",
        models=per_method("model.json"),
    output:
        table=report("{run}/summary.tsv", caption="../report/summary.rst", category="Tables"),
        record="{run}/run.json",
    log:
        "{run}/logs/summary.log",
    benchmark:
        "{run}/benchmarks/summary.tsv"
    priority: 3
    localrule: True
    conda:
        ENV
    threads: needs.threads
    resources:
        mem_mb=needs.memory("summary"),
        runtime=needs.minutes("summary"),
    params:
        config=lambda wildcards: plan.config_of(wildcards).model_dump(),
    script:
        "../scripts/summary.py"
