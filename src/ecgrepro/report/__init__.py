"""The tables, figures, pages and article that present a study's facts."""
