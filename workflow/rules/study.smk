if plan.traits:

    rule study:
        """A table and a page of all the traits, as far as their stages have run."""
        input:
            all_traits,
        output:
            table=report(f"{ROOT}/traits.tsv", category="Tables"),
            page=report(f"{ROOT}/report.html", category="Report"),
        script:
            "../scripts/study.py"
