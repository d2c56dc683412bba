"""The name under which the script `evaluate` loads the GRM."""

from catsis.lmm.solvers.choice import load_grm

kinship_of = load_grm
