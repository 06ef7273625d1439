"""Sampling the inputs and moving the cohort, over all runs at once."""
