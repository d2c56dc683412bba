"""Plain mathematics on arrays. Nothing here knows of cohorts, files or settings."""
