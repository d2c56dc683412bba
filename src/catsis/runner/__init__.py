"""What the Snakemake workflow needs beside its rules.

A stage's results are made from its settings, the user's files, the code and the stages before it. A digest of those
names its stamp, a small file that is an input of its rule (`stamps.py`). Where a stamp is missing, one job first
deletes the files of all outdated stamps, and then writes the new ones (`clearing.py`).
"""
