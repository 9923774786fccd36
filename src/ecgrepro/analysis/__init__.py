"""From a study's evidence to its facts: scores, intervals, tables and verdicts."""
