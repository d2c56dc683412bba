"""The packed store that every format is converted into."""
