"""Writing files whole, and tables with users' text kept as text."""
