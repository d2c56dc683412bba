rule summary:
    """The paper's table."""
    input:
        fit=f"{OUT}/fit/fit.json",
    output:
        table=report(f"{OUT}/summary.tsv", caption="../report/summary.rst", category="Tables"),
    priority: QUICK
    threads: cores.quick
    script:
        "../scripts/summary.py"


rule record:
    """What the results were made from."""
    input:
        models=per_method("model.json", [OUT]),
    output:
        record=f"{OUT}/run.json",
    priority: QUICK
    localrule: True
    threads: cores.quick
    script:
        "../scripts/record.py"
