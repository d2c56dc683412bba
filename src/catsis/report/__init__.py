"""The report: one page, and its figures."""
