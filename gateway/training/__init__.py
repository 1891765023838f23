"""Fitting, validating and exporting surrogates, offline. Needs the `train` extra."""
