"""A study's evidence: what training produced, packed small enough to keep. Every report is made from it alone."""
