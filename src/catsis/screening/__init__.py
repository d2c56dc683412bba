"""Round 1, round 2, the choice of p1, and forward screening."""
