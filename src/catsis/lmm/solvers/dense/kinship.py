"""The name under which the tests of dosages compute the GRM."""

from catsis.lmm.solvers.choice import compute_grm

compute_kinship = compute_grm
