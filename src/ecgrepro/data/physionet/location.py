"""What the `mirror` and `whole_files` settings mean."""

from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname

PHYSIONET = "https://physionet.org/files"
S3 = "https://physionet-open.s3.amazonaws.com"
# S3 is some hundred times faster, but lacks nstdb. So physionet.org is asked for each file that S3 does not deliver.
OFFICIAL: dict[str, tuple[str, ...]] = dict.fromkeys(("physionet", "s3"), (S3, PHYSIONET))
LONG_RECORD_SECONDS = 3600
WORTH_SAVING_BYTES = 4e6


def worth_cutting(seconds: float, seconds_used: float, bytes_a_second: float) -> bool:
    """Whether to fetch only a record's leading part. Small files come whole, since only then are they verified."""
    return seconds > LONG_RECORD_SECONDS or (seconds - seconds_used) * bytes_a_second > WORTH_SAVING_BYTES


def hosts(mirror: str) -> tuple[str, ...]:
    """The base URLs to try in order; none for a folder."""
    if mirror in OFFICIAL:
        return OFFICIAL[mirror]
    return (mirror.rstrip("/"),) if urlsplit(mirror).scheme in ("http", "https") else ()


def folder(mirror: str) -> Path | None:
    if hosts(mirror):
        return None
    parts = urlsplit(mirror)
    return Path(url2pathname(parts.path) if parts.scheme == "file" else mirror).expanduser()


def without_password(mirror: str) -> str:
    parts = urlsplit(mirror)
    return mirror.replace(parts.netloc, parts.netloc.rpartition("@")[2], 1)
