"""The solver that forms the GRM and factors V: exact, and cubic in the samples."""
