# How the Snakemake workflow catalog presents this workflow.
usage:
  mandatory-flags:
    desc: >-
      No flag is needed. Install the catsis package beside Snakemake first, with `pip install .` in a clone:
      the Snakefile imports it, and lends it to the jobs' conda environment.
    flags: ""
  software-stack-deployment:
    conda: true
    singularity: false
    singularity+conda: false
  report: true
