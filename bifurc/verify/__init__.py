"""Checks of a diagram by methods that share nothing with continuation."""
