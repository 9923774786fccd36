"""The study that trains one of the papers' networks on a user's own labelled recordings."""
