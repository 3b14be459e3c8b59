"""Models whose right-hand side is a Python function."""
