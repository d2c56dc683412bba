"""What the workflow's scripts stand on."""
