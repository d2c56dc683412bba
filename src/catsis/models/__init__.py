"""A fitted model, its kernels, and its exports."""
