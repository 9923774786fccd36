"""Databases, downloads, the simulated cohort, users' recordings, datasets and splits."""
