rule outer_folds:
    """Deal the samples into the folds that are held out in turn."""
    input:
        store=STORE,
        roster="results/ingest/roster.npz",
    output:
        table="results/evaluate/folds.tsv",
        folds="results/evaluate/folds.npz",
        notes="results/evaluate/folds.json",
    log:
        "results/logs/outer_folds.log",
    benchmark:
        "results/benchmarks/outer_folds.tsv"
    conda:
        ENV
    resources:
        mem_mb=memory("outer_folds"),
        runtime=minutes("outer_folds"),
    params:
        plan=params("outer_folds"),
    script:
        "../scripts/outer_folds.py"


rule evaluate:
    """Predict each fold by the models that never saw it, and count how often each pick recurs."""
    input:
        store=STORE,
        cohort="results/ingest/cohort.npz",
        screened="results/search/screened.npz",
        models=per_method("model.json", ["results"]),
        folds="results/evaluate/folds.npz",
        training=expand("{run}/ingest/cohort.npz", run=plan.folds),
        heldout=expand("{run}/ingest/heldout.npz", run=plan.folds),
        fold_models=per_method("model.json", plan.folds),
    output:
        table=report("results/heldout.tsv", caption="../report/heldout.rst", category="Tables"),
        predictions="results/evaluate/predictions.tsv",
        stability="results/evaluate/stability.tsv",
    log:
        "results/logs/evaluate.log",
    benchmark:
        "results/benchmarks/evaluate.tsv"
    conda:
        ENV
    resources:
        mem_mb=memory("evaluate"),
        runtime=minutes("evaluate"),
    params:
        plan=params("evaluate"),
    script:
        "../scripts/evaluate.py"


rule report:
    """One page that shows it all."""
    input:
        store=STORE,
        notes=expand("results/{notes}.json", notes=NOTES),
        tables=[target for target in plan.targets(["evaluate"]) if target != "results/estimate.tsv"],
    output:
        page=report("results/report.html", caption="../report/page.rst", category="Report"),
        figures=report(directory("results/report"), patterns=["{name}.png"], category="Figures"),
    log:
        "results/logs/report.log",
    benchmark:
        "results/benchmarks/report.tsv"
    conda:
        ENV
    resources:
        mem_mb=memory("report"),
        runtime=minutes("report"),
    params:
        plan=params("report"),
    script:
        "../scripts/report.py"
