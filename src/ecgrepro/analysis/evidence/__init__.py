"""What training produced, packed small enough to keep. Every report is made from this alone."""
