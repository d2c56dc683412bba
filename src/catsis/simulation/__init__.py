"""The four simulations of the paper."""
