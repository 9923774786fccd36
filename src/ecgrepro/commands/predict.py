"""`ecgrepro predict`, which classifies one recording or summarises many."""

import io
import os
import sys
from argparse import Namespace
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from ecgrepro.commands.inputs import hints_of
from ecgrepro.commands.messages import say
from ecgrepro.core.csv_output import to_csv
from ecgrepro.core.destinations import check_destination, is_our_output, is_stream, open_destination
from ecgrepro.core.errors import UserError, explain
from ecgrepro.data.recordings.formats import recordings_in
from ecgrepro.inference.classify import UNREADABLE, Prediction
from ecgrepro.inference.findings import Findings, examine
from ecgrepro.inference.model import Model
from ecgrepro.inference.opening import open_for, select_range
from ecgrepro.inference.outputs import CsvFormatter, write_annotations, write_episodes
from ecgrepro.inference.rhythm.episodes import BRADYCARDIA, PAUSE, RHYTHMS, TACHYCARDIA

EXTRA_SUFFIXES = {"episodes": ".episodes.csv", "annotations": ".pred", "html": ".html"}
RHYTHMS_AFTER_NOTES = (PAUSE, BRADYCARDIA, TACHYCARDIA)  # in the summary CSV, their columns follow `notes`
RHYTHMS_BEFORE_NOTES = tuple(rhythm for rhythm in RHYTHMS if rhythm not in RHYTHMS_AFTER_NOTES)


@contextmanager
def _open_output(path: Path | None) -> Iterator[IO[str]]:
    """Open `path` for writing text, or use standard output if it is None."""
    if path is None:
        yield sys.stdout
    else:
        with open_destination(path) as file, io.TextIOWrapper(file, encoding="utf-8", newline="") as text:
            yield text


def _check_outputs(paths: Sequence[Path], inputs: Sequence[Path]) -> None:
    """Raise `UserError` if two outputs are the same file, or if an output would overwrite an input or a user's file."""
    files = [os.path.realpath(path) for path in paths if not is_stream(path)]
    if len(set(files)) < len(files):
        raise UserError("Two outputs have the same name. Give each its own file.")
    read = set(map(os.path.realpath, inputs))
    for path in paths:
        if path.is_file() and os.path.realpath(path) in read:
            raise UserError(f"{path} is part of a recording, and would be overwritten. Name another file.")
        check_destination(path)


def _extra_outputs(options: Namespace) -> dict[str, Path]:
    """Return the paths given for `--episodes`, `--annotations` and `--html`, keyed by option."""
    return {kind: path for kind in EXTRA_SUFFIXES if (path := getattr(options, kind, None))}


def _classify_file(model: Model, path: Path, options: Namespace, output: IO[str] | None) -> Findings:
    """Classify one file and return the findings, writing CSV rows to `output`, if any, as they are produced."""
    recording, start = select_range(path, open_for(model, path, hints_of(options)), options.start, options.end)
    rows = CsvFormatter(model)
    header = [rows.header]

    def show(predictions: list[Prediction]) -> None:
        if output:
            output.write((header.pop() if header else "") + rows(predictions))

    findings = examine(model, recording, show, start)
    if not len(findings.rows.times):
        why = "in which no beat was found" if findings.seconds > 3 else "too short for this model to answer"
        raise UserError(f"{path} lasts {findings.seconds:.1f} s, {why}. Check --fs and --lead, or record for longer.")
    return findings


def _write_extras(findings: Findings, name: str, paths: Mapping[str, Path]) -> None:
    if "episodes" in paths:
        write_episodes(paths["episodes"], findings.episodes)
    if "annotations" in paths:
        write_annotations(paths["annotations"], findings)
    if "html" in paths:
        from ecgrepro.inference.recording_page import write_page

        write_page(paths["html"], name, findings)


def _predict_one(options: Namespace) -> None:
    """Write one recording's predictions as CSV, and print its findings to standard error."""
    extras = _extra_outputs(options)
    _check_outputs([*filter(None, [options.output]), *extras.values()], [options.file])
    model = Model.find(options.model)
    with _open_output(options.output) as output:
        findings = _classify_file(model, options.file, options, output)
    _write_extras(findings, options.file.name, extras)
    label_counts = ", ".join(f"{count:,} {label}" for label, count in findings.counts.most_common())
    facts = "; ".join([f"{findings.seconds:,.1f} s at {findings.recording.rate:g} Hz", *findings.recording.notes])
    rate = f" Mean heart rate {findings.heart_rate:.0f} a minute." if findings.heart_rate else ""
    say(
        *findings.rhythm_summary(),
        f"{options.file}: {facts}.",
        f"Model {model.name}: {label_counts}.{rate}",
        *model.track_record(findings.seconds),
    )


def _summary_row(findings: Findings) -> list[Any]:
    """Return the cells of a recording's summary row that follow `file` and `status`."""
    counts = findings.counts
    return [
        *(round(value, 1) for value in (findings.seconds, findings.readable_seconds)),
        findings.heart_rate and round(findings.heart_rate, 1),
        *(round(findings.seconds_in(rhythm), 1) for rhythm in RHYTHMS_BEFORE_NOTES),
        *(counts[label] for label in (*findings.model.classes, UNREADABLE)),
        "; ".join(findings.recording.notes),
        *(round(findings.seconds_in(rhythm), 1) for rhythm in RHYTHMS_AFTER_NOTES),
        " ".join(findings.rhythm_summary()),
    ]


def _find_recordings(sources: Sequence[Path], options: Namespace) -> dict[Path, Path]:
    """Map each recording's path to its path relative to the folder that contains them all.

    Folders are searched for recordings, and the outputs of an earlier call are skipped.
    """
    outputs = [path.resolve() for path in (options.output, *_extra_outputs(options).values()) if path]
    files = []
    for path in sources:
        found = recordings_in(path) if path.is_dir() else [path]
        if path.is_dir():
            found = [
                one
                for one in found
                if not (one.resolve() in outputs and is_our_output(one))
                and not one.name.endswith(EXTRA_SUFFIXES["episodes"])
            ]
        if not found:
            raise UserError(f"{path} holds no recording of a known form. docs/own-recordings.md lists those.")
        files += found
    root = os.path.commonpath([os.path.dirname(os.path.abspath(path)) for path in files])  # noqa: PTH100, PTH120
    return {path: Path(os.path.relpath(path, root)) for path in files}


def _extra_paths(name: Path, folders: Mapping[str, Path], stems: Counter[Path]) -> dict[str, Path]:
    """Return the path of each extra output for one recording.

    The annotation file is named after the record, as WFDB expects. If two files have the same record name, any that is
    not a WFDB header keeps its suffix in the name.
    """
    stem = name.with_suffix("")
    record = stem if stems[stem] == 1 or name.suffix == ".hea" else name
    return {
        kind: folder / f"{record if kind == 'annotations' else name}{EXTRA_SUFFIXES[kind]}"
        for kind, folder in folders.items()
    }


def _predict_many(sources: Sequence[Path], options: Namespace) -> None:
    """Write a CSV summary with one row per recording, and carry on past any recording that cannot be read.

    The options for the other outputs name folders, in which each file is named after its recording.
    """
    files, folders, model = _find_recordings(sources, options), _extra_outputs(options), Model.find(options.model)
    for kind, folder in folders.items():
        if folder.exists() and not folder.is_dir():
            raise UserError(f"{folder} is a file. With several recordings, --{kind} names a folder.")
    _check_outputs(list(filter(None, [options.output])), list(files))
    columns = [
        "file",
        "status",
        "seconds",
        "readable_s",
        "heart_rate",
        *(f"{rhythm}_s" for rhythm in RHYTHMS_BEFORE_NOTES),
    ]
    columns += [*(f"n_{label}" for label in (*model.classes, UNREADABLE)), "notes"]
    columns += [*(f"{rhythm}_s" for rhythm in RHYTHMS_AFTER_NOTES), "findings"]
    stems = Counter(name.with_suffix("") for name in files.values())
    failed, track_record = 0, dict[str, None]()
    with _open_output(options.output) as output:
        output.write(to_csv(columns, []))
        for path, name in files.items():
            shown = str(path).encode(errors="replace").decode()
            try:
                findings = _classify_file(model, path, options, None)
                _write_extras(findings, Path(shown).name, _extra_paths(name, folders, stems))
                row = [shown, findings.status, *_summary_row(findings)]
                track_record |= dict.fromkeys(model.track_record(findings.seconds))
                lines = [] if findings.status == "ok" else findings.rhythm_summary()
            except (UserError, OSError) as error:
                failed, lines = failed + 1, [explain(error).encode(errors="replace").decode()]
                row = [shown, "failed", *(lines[0] if column == "notes" else None for column in columns[2:])]
            output.write(to_csv(row, []))
            output.flush()
            if lines:
                say(*(line if line.startswith(shown) else f"{shown}: {line}" for line in lines))
    say(f"Model {model.name}: {len(files) - failed:,} of {len(files):,} recordings classified.", *track_record)
    if failed:
        raise UserError(f"{failed:,} could not be read. Each one's row says why.")


def run(options: Namespace) -> None:
    """Classify one recording, or summarise several if given a folder or more than one file."""
    sources = [options.file, *getattr(options, "more", [])]
    if len(sources) > 1 or options.file.is_dir():
        _predict_many(sources, options)
    else:
        _predict_one(options)
