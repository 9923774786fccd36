"""Faster ways to train on a CPU, which give the same results as plain Keras up to rounding."""
