"""Reading what users have, and writing results.

Each of these imports only from those after it: `formats`, `store`, `tables`, `writing`, and the modules here.
"""
