"""The stage between a study's datasets and its training, which lists the records that were skipped."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ecgrepro.core.files import PathLike
from ecgrepro.core.store import read_arrays, read_json, write_json
from ecgrepro.data.physionet.listing import ABSENT
from ecgrepro.data.skipping import merge_causes


def skipped_records(manifests: Iterable[Mapping[str, Any]], datasets: Iterable[Mapping[str, Any]]) -> dict[str, str]:
    """Return the cause for each skipped record, from download manifests and from the datasets' metadata."""
    parts = [entry for manifest in manifests for entry in manifest["sources"]]
    parts += [part for notes in datasets for part in notes.get("coverage", [])]
    return merge_causes(part.get("skipped", {}) for part in parts)


def check_data(manifest_paths: Sequence[PathLike], dataset_paths: Sequence[PathLike], output: PathLike) -> None:
    """Write which databases are absent and which records were skipped. No training starts until this file exists."""
    manifests = [read_json(path, "downloads") for path in manifest_paths]
    datasets = [read_arrays(path, "dataset", skip=["x"])[0] for path in dataset_paths]
    sources = [entry for manifest in manifests for entry in manifest["sources"]]
    absent = sorted({entry["source"]["database"] for entry in sources if entry["official"] == ABSENT})
    write_json(output, "data-check", {"absent": absent, "skipped": skipped_records(manifests, datasets)})
