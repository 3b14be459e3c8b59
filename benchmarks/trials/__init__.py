"""The parts of trial.py: families of models, an oracle that shares nothing with bifurc, and a judge of its results."""
