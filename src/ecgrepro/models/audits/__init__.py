"""Audits, which check whether a model learned the condition or only learned to recognise patients and recorders."""
