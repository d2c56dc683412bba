"""A results folder: the columns that its tables share, and how it is opened."""
