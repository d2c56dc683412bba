"""`catsis init`, which makes the guesses that a run does not, and writes them into the config."""
