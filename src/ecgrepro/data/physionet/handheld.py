"""Unpacking Challenge 2017's hand-held recordings, which come in one archive with a table of labels beside it."""

import zipfile

from ecgrepro.core.errors import UserError
from ecgrepro.core.text import read_text
from ecgrepro.data.physionet.cache import Release
from ecgrepro.data.physionet.headers import seeded_choice
from ecgrepro.specs import Source

ARCHIVE, FOLDER = "training2017.zip", "training2017"
LABELS = "REFERENCE-v3.csv"  # the archive's own lists are older
CODES = {"normal": "N", "fibrillation": "A", "other": "O", "noisy": "~"}


def labels(release: Release) -> dict[str, str]:
    """Return the label code of each record, keyed by the record's name."""
    lines = read_text(release.whole(LABELS)).split()
    return {f"{FOLDER}/{name}": code for name, _, code in (line.partition(",") for line in lines)}


def unpack(release: Release, source: Source) -> list[str]:
    """Unpack the records that a source asks for into the cache, and return their names."""
    fitting = [name for name, code in labels(release).items() if code == CODES.get(source.diagnosis or "", code)]
    chosen = seeded_choice({name: f"{release.database}/{name}" for name in fitting}, source, {})
    try:
        with zipfile.ZipFile(release.whole(ARCHIVE)) as archive:
            wanted = {f"{record}.{suffix}" for record in chosen for suffix in ("hea", "mat")}
            for name in sorted(wanted.intersection(archive.namelist())):
                release.add(name, archive.read(name))
    except zipfile.BadZipFile as error:
        raise UserError(f"{ARCHIVE} in {release.folder} is damaged ({error}). Mend the mirror.") from error
    return chosen
