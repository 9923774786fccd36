"""Simulated ECGs and databases, which let the demo and the tests run without a download."""
