"""For users' own reports: docs/adding-a-study.md offered an example that imports `Header` from here."""

from ecgrepro.physionet.headers import Header

__all__ = ["Header"]
