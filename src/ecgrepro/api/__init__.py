"""The Python interface: classifying a recording, and loading, scoring and comparing finished runs."""
