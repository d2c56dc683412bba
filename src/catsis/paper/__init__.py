"""The method of Reese, Dai and Fu: screen, search, select and fit. Start at `stages.py`."""
