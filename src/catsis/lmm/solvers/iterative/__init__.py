"""The solver that only multiplies by the kinship: linear in the samples, in time and in memory."""
