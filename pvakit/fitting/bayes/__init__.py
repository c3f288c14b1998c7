"""Bayesian fits of all populations together."""
