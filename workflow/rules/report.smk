NOTES = ["ingest/convert", "ingest/roster", "ingest/cohort", "search/search", "select/select"]


rule guard:
    """Snakemake deletes a job's outputs before it starts. See that none of the report's is a file of the user's."""
    input:
        stamp=stamp("report"),
    output:
        temp(touch("{run}/.catsis/guarded")),
    log:
        "{run}/.catsis/logs/guard.log",
    priority: needs.priority
    localrule: True
    conda:
        ENV
    script:
        "../scripts/guard.py"


rule report:
    """Apply the model to every genotyped sample, those without a trait too; and one page that shows it all."""
    input:
        stamp=stamp("report"),
        guarded="{run}/.catsis/guarded",
        store=STORE,
        roster="{run}/ingest/roster.npz",
        notes=[f"{{run}}/{notes}.json" for notes in NOTES],
        scores="{run}/screen/scores.tsv",
        fit="{run}/fit/fit.json",
        models=models_of(["{run}"]),
        summary="{run}/summary.tsv",
        heldout=["{run}/evaluate/predictions.npz"] if FOLDS else [],
    output:
        predictions="{run}/predictions.tsv",
        page=report("{run}/report.html", caption="../report/page.rst", category="Report"),
        figures=report(directory("{run}/report"), patterns=["{name}.png"], category="Figures"),
    log:
        "{run}/logs/report.log",
    benchmark:
        "{run}/benchmarks/report.tsv"
    priority: needs.priority
    conda:
        ENV
    threads: 1 if plan.traits else 2
    resources:
        mem_mb=needs.memory("report"),
        runtime=needs.minutes("report"),
    params:
        cohort=setting("cohort", "phenotypes"),
        tables=setting("tables"),
    script:
        "../scripts/report.py"
