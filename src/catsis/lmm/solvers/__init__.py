"""Two ways to solve with the covariance V: by its Cholesky factor, or by conjugate gradients."""
