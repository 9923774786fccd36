"""Our own study, which trains and scores the four networks of the default `rhythm` model."""
