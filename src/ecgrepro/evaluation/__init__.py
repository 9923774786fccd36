"""Metrics, confidence intervals, paired comparisons and leakage checks, computed from tables of predictions."""
