"""How well the whole analysis predicts samples that it never saw."""
