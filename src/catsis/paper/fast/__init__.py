"""The paper's method on its hot paths. Each of these has a plain twin in the tests."""
