"""The solver that forms the kinship and factors V: exact, and cubic in the samples."""
