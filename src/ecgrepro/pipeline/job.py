"""For users' own workflow scripts, which an upgrade leaves alone: the first release's import `job` from here."""

from ecgrepro.jobs.running import job

__all__ = ["job"]
