"""The config: one typed model, and how it is read and documented."""
