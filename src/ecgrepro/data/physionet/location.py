"""Interpreting the `mirror` and `whole_files` settings: where to download from, and how much of each file."""

from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

PHYSIONET = "https://physionet.org/files"
S3 = "https://physionet-open.s3.amazonaws.com"
# S3 is some hundred times faster, but lacks nstdb. So physionet.org is asked for each file that S3 does not deliver.
OFFICIAL: dict[str, tuple[str, ...]] = dict.fromkeys(("physionet", "s3"), (S3, PHYSIONET))
LONG_RECORD_SECONDS = 3600
WORTH_SAVING_BYTES = 4e6


def should_fetch_leading_part(seconds: float, seconds_used: float, bytes_a_second: float) -> bool:
    """Return whether to fetch only a record's leading part. Small files come whole, so that they can be verified."""
    return seconds > LONG_RECORD_SECONDS or (seconds - seconds_used) * bytes_a_second > WORTH_SAVING_BYTES


def hosts(mirror: str) -> tuple[str, ...]:
    """Return the base URLs to try, in order. A mirror that is a folder has none."""
    if mirror in OFFICIAL:
        return OFFICIAL[mirror]
    return (mirror.rstrip("/"),) if urlsplit(mirror).scheme in ("http", "https") else ()


def folder(mirror: str) -> Path | None:
    """Return the mirror's local folder, or None if it is a web server."""
    if hosts(mirror):
        return None
    parts = urlsplit(mirror)
    return Path(url2pathname(parts.path) if parts.scheme == "file" else mirror).expanduser()


def without_password(mirror: str) -> str:
    parts = urlsplit(mirror)
    return mirror.replace(parts.netloc, parts.netloc.rpartition("@")[2], 1)
