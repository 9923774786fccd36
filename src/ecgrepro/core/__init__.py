"""Paths, stored formats, errors and safe writing, which every other package uses."""
