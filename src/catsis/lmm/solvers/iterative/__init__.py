"""The solver that only multiplies by the GRM: linear in the samples, in time and in memory."""
