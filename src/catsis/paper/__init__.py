"""Reese, Dai and Fu, "Strong Sure Screening of Ultra-high Dimensional Categorical Data". Start at `stages.py`."""
