"""The download stage, which fetches the records that a list of sources needs and lists them in a manifest."""

import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

from tqdm import tqdm

from ecgrepro.core.errors import UserError
from ecgrepro.core.files import PathLike, sha256
from ecgrepro.core.store import write_json
from ecgrepro.core.text import read_text
from ecgrepro.data.catalogue import DATABASES, SIMULATED_MARK
from ecgrepro.data.physionet import handheld, location, ptbxl
from ecgrepro.data.physionet.cache import Release
from ecgrepro.data.physionet.headers import Header, choose, seeded_choice
from ecgrepro.data.physionet.listing import ABSENT, find_listing, hash_if_present
from ecgrepro.data.physionet.records import read_beats, read_leads
from ecgrepro.data.physionet.transport import ELSEWHERE, connect
from ecgrepro.data.skipping import SkippedRecords, list_causes, merge_causes
from ecgrepro.signals import aami
from ecgrepro.specs import Source

Result = TypeVar("Result")


def _for_each_record(
    work: Callable[[str], Result], records: Iterable[str], workers: int, skipped: SkippedRecords
) -> list[Result]:
    """Apply `work` to the records in parallel, and return its results for those on which it did not fail."""

    def attempt(record: str) -> Result | None:
        with skipped.on_failure(record):
            return work(record)
        return None

    pool = ThreadPoolExecutor(workers)
    try:
        return [result for result in pool.map(attempt, records) if result is not None]
    finally:
        pool.shutdown(cancel_futures=True)


def leading_size(header: Header, source: Source) -> int | None:
    """Return how many leading bytes of a large signal file are enough, or None if the whole file should be fetched."""
    samples, fields = header.samples(source), header.fields
    size = header.leading_bytes(samples)
    if not size or samples >= fields.sig_len - 1:
        return None
    seconds = samples / fields.fs
    return size if location.should_fetch_leading_part(fields.sig_len / fields.fs, seconds, size / seconds) else None


def _up_to_the_last_beat(release: Release, header: Header, source: Source) -> int:
    """Return how many samples to use, stopping at the last annotated beat where records outlast their annotations.

    No record's annotations stop in its first half, so a short excerpt does not need the annotation file.
    """
    samples, name = header.samples(source), f"{header.record}.atr"
    if (
        not DATABASES[source.database].outlasts_annotations
        or name not in release.hashes
        or 2 * samples < header.fields.sig_len
    ):
        return samples
    release.whole(name)
    positions, _ = aami.beats_only(*read_beats(release.folder, {"stem": header.record, "rate": 1}))
    return min(samples, int(positions[-1]) + 1) if len(positions) else samples


def _is_annotated(source: Source) -> bool:
    return source.label is None and source.database != "nstdb"


def _fetch_record(release: Release, header: Header, source: Source, whole_files: bool, cache: Path) -> dict[str, Any]:
    """Fetch the files of one record, and return its entry for the manifest."""
    channels = header.channels(source)
    names = sorted({header.signal_file(channel) for channel in channels})
    header_name = f"{header.record}.hea"
    annotated = _is_annotated(source)
    size = None if whole_files or annotated else leading_size(header, source)
    sizes: dict[Path, int | None]
    if size:
        path = release.leading(names[0], size, header.first_sample_matches)
        release.copy_header_beside(header_name, path)
        sizes = {path: None if path == release.folder / names[0] else size}
    else:
        sizes = {release.whole(name): None for name in names + [f"{header.record}.atr"] * annotated}
    signal_file = next(iter(sizes))
    header.check_length(signal_file, header.samples(source))
    stem = signal_file.with_name(Path(header.record).name)
    sizes[Path(f"{stem}.hea")] = None
    record = {
        "record": header.record,
        "subject": header.subject,
        "stem": stem.relative_to(cache).as_posix(),
        "channels": channels,
        "samples": _up_to_the_last_beat(release, header, source),
        "rate": header.fields.fs,
        "files": [
            {"path": path.relative_to(cache).as_posix(), "leading_bytes": size, "sha256": sha256(path, size)}
            for path, size in sizes.items()
        ],
    }
    if source.database == "nstdb":
        # Check now that the record can be read. Noise is mixed into other records, so no later stage could skip it.
        next(read_leads(cache, record))
    return record


def _record_names(release: Release, source: Source, skipped: SkippedRecords) -> list[str]:
    """Return the names of the records that the source admits and the mirror holds, and note the absent ones."""
    if "RECORDS" in release.hashes or (release.listing.from_list and DATABASES[source.database].index == "RECORDS"):
        names = read_text(release.whole("RECORDS")).split()
    else:
        names = [name.removesuffix(".hea") for name in release.hashes if name.endswith(".hea")]
    if wanted := DATABASES[source.database].only_records:
        names = [name for name in names if name in wanted]
    names = [name for name in source.only or names if source.admits(name)]
    # Two kinds of absence make the copy a partial one, and do not count as damage. A copy that was stopped half way
    # still has the whole of RECORDS, and an optional source takes whichever records have annotations.
    suffixes = ["hea"] * (not release.listing.from_list) + ["atr"] * (source.optional and _is_annotated(source))
    present = []
    for name in dict.fromkeys(names):
        if absent := [f"{name}.{suffix}" for suffix in suffixes if f"{name}.{suffix}" not in release.hashes]:
            skipped.note(name, f"The mirror has no {absent[0]}.")
        else:
            present.append(name)
    return present


def _headers(release: Release, source: Source, parallel: int, skipped: SkippedRecords) -> list[Header]:
    """Read the headers of all the records among which the source chooses."""
    subjects: Mapping[str, str] = {}
    if source.database == "challenge-2017":
        names = handheld.unpack(release, source)
    elif source.database == "ptb-xl":
        subjects = ptbxl.subjects_by_record(release, source.diagnosis)
        names = seeded_choice(subjects, source, {})
    else:
        names = _record_names(release, source, skipped)

    def read(record: str) -> Header:
        header = Header.read(release.whole(f"{record}.hea"), source.database, record)
        return replace(header, subject=subjects.get(record, header.subject))

    headers = _for_each_record(read, names, parallel, skipped)
    skipped.expect(len(names), found=len(headers))
    return headers


def _matches_official(release: Release, headers: Sequence[Header], from_physionet: bool) -> str:
    """Return "yes", "no" or "unknown" for whether this copy of a database is the official release."""
    database = DATABASES[release.database]
    if from_physionet or release.listing.digest == database.checksum_list:
        return "yes"
    if database.hashes and all(release.hashes.get(name) == digest for name, digest in database.hashes.items()):
        return "yes"
    if not release.listing.from_list:
        return "unknown"
    altered = any("Excerpt:" in header.comments or SIMULATED_MARK in header.comments for header in headers)
    incomplete = sum(".hea" in name for name in release.hashes) < database.total.records
    return "no" if database.checksum_list or database.hashes or altered or incomplete else "unknown"


def _fetch_source(
    release: Release, source: Source, cache: Path, bar: tqdm, *, whole_files: bool, parallel: int, official: bool
) -> dict[str, Any]:
    """Choose and fetch the records of one source, and return its entry for the manifest."""
    skipped = SkippedRecords(source.database)
    headers = _headers(release, source, parallel, skipped)
    chosen = {header.record: header for header in choose(headers, source)}
    for name in filter(source.admits, source.only):
        if name not in chosen and not source.records and f"{source.database}/{name}" not in skipped.causes:
            skipped.note(name, "It lacks the lead, diagnosis or length that the study asks for.")
    # An unreadable header counts as a lost record, unless another took its place or its diagnosis is unknown.
    wanted = len(chosen) + (0 if DATABASES[source.database].group(source.diagnosis).comment else skipped.lost)
    wanted = min(wanted, source.records or wanted)
    done = []

    def fetch(name: str) -> dict[str, Any]:
        record = _fetch_record(release, chosen[name], source, whole_files, cache)
        done.append(name)
        bar.set_postfix_str(f"{len(done)}/{len(chosen)} records", refresh=False)
        return record

    records = _for_each_record(fetch, chosen, parallel, skipped)
    skipped.expect(wanted, found=len(records))
    return {
        "official": _matches_official(release, headers, official),
        "checksum_list": release.listing.digest,
        "simulated": any(SIMULATED_MARK in header.comments for header in headers),
        "records": records,
        "records_wanted": wanted,
        "skipped": dict(sorted(skipped.causes.items())),
    }


def download(
    sources: Sequence[Source],
    mirror: str,
    cache: PathLike,
    manifest: PathLike,
    *,
    whole_files: bool,
    parallel: int,
    timeout: float,
    retries: int,
    lists_fetched_after: float | None = None,
) -> None:
    """Fetch the records of these sources from `mirror` into `cache`, and write their manifest.

    A cached checksum list is reused if it was fetched after `lists_fetched_after`, which by default is now.
    """
    origins = connect(mirror, timeout, retries)
    official = mirror in location.OFFICIAL
    after = time.time() if lists_fetched_after is None else lists_fetched_after
    absent = {"official": ABSENT, "checksum_list": ABSENT, "simulated": False, "records": []}
    found: dict[Source, dict[str, Any]] = dict.fromkeys(sources, absent)
    refused: set[str] = set()
    for database in dict.fromkeys(source.database for source in sources):
        with tqdm(desc=database, unit="B", unit_scale=True, mininterval=1, delay=1, postfix="checksum list") as bar:
            listing = find_listing(origins, database, Path(cache), bar.update, official=official, fetched_after=after)
            if listing is None:
                print(f"{origins[0]} has no {database}, so the study goes on without it.", file=sys.stderr)
                continue
            bar.set_postfix_str("headers", refresh=False)
            release = Release(origins, database, listing, Path(cache), bar.update)
            for source in (source for source in found if source.database == database):
                found[source] = _fetch_source(
                    release, source, Path(cache), bar, whole_files=whole_files, parallel=parallel, official=official
                )
        refused |= release.refused
        if not listing.from_list and not DATABASES[database].hashes:
            print(f"{database} in {origins[0]} has no checksum list, so it is an unconfirmed copy.", file=sys.stderr)
    entries = [{"source": source.model_dump(), **found[source]} for source in sources]
    if not any(entry["records"] for entry in entries) and not all(source.optional for source in sources):
        wanted = ", ".join(dict.fromkeys(source.database for source in sources))
        causes = merge_causes(entry.get("skipped", {}) for entry in entries)
        problem = f"{origins[0]} has no usable record of {wanted}."
        remedy = f"A mirror holds each database's files in <database>/1.0.0/. {ELSEWHERE}"
        raise UserError("\n".join([problem, *list_causes(causes), remedy]))
    content: dict[str, Any] = {"mirror": location.without_password(mirror), "cache": Path(cache).as_posix()}
    # Keep the hashes of the refused files, so that a later run can see when one has been repaired.
    if folder := location.folder(mirror):
        content["refused"] = {name: hash_if_present(folder / name) for name in sorted(refused)}
    write_json(manifest, "downloads", content | {"sources": entries})
