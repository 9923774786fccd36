"""Analysis of a study's evidence (its training results) into facts: scores, intervals, tables and verdicts."""
