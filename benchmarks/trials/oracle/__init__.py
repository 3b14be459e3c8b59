"""Answers found without continuation. Nothing here imports bifurc."""
