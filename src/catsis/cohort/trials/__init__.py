"""From the records of field trials to a value for each line, with its error. `equations.py` has the model."""
