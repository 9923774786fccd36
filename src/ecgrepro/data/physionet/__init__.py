"""Downloading, verifying, caching and reading records from PhysioNet or from a mirror of it."""
