"""`ecgrepro archive`, which adds a run's finished evidence files to an archive.

A study's evidence is stored in pieces: one file for the cohort, one for each training run and one for each audit.
"""

from argparse import Namespace
from contextlib import suppress
from pathlib import Path

from ecgrepro.analysis.evidence.pieces import read_piece
from ecgrepro.analysis.evidence.reading import Evidence
from ecgrepro.core.errors import UserError
from ecgrepro.core.files import write_bytes
from ecgrepro.core.layout import PIECE_SUFFIX

COHORT = f"cohort{PIECE_SUFFIX}"
RUN_COHORTS = f"*/evidence/{COHORT}"
PENDING = "pending"  # the subfolder of a finished study in which its replacement is collected


def _piece_paths(evidence: Evidence, folder: Path) -> dict[str, Path]:
    """Return the path in `folder` of each piece of this evidence."""
    return {piece: folder / f"{piece}{PIECE_SUFFIX}" for piece in evidence.plan.pieces}


def _check_is_evidence(path: Path) -> None:
    """Raise `UserError` unless the file is readable evidence, so that no other file is overwritten or deleted."""
    try:
        read_piece(path)
    except UserError as error:
        raise UserError(
            f"{path} is not readable as ecgrepro's evidence, and would be lost. Move it away, or name another folder."
        ) from error


def _copy_pieces(source: Path, target: Path, replace: bool) -> str:
    """Copy a study's finished pieces to the archive, and return a progress message.

    Archived pieces that still match the study are kept, so several machines can each add their own. A file is deleted
    only if it is evidence that the archived cohort lists and that does not match the new cohort.
    """
    evidence = Evidence(source)
    files = _piece_paths(evidence, target)
    earlier: dict[str, Path] = {}
    if files["cohort"].exists():
        _check_is_evidence(files["cohort"])
        archived = Evidence(target)
        if not replace and not archived.has_the_cohort_of(evidence):
            raise UserError(
                f"{target} holds a run with other settings or data. To drop what does not fit this one, add "
                "--replace, or REPLACE=1 for make."
            )
        earlier = _piece_paths(archived, target)
    for path in filter(Path.exists, (files | earlier).values()):
        _check_is_evidence(path)
    for piece in files.keys() - evidence.lacking():
        write_bytes(files[piece], (source / f"{piece}{PIECE_SUFFIX}").read_bytes())
    held = files.keys() - Evidence(target).lacking()
    for piece in earlier.keys() - held if replace else ():
        earlier[piece].unlink(missing_ok=True)
    megabytes = sum(files[piece].stat().st_size for piece in held) / 1e6
    return f"{target} has {len(held)} of its {len(files)} pieces, in {megabytes:.1f} MB."


def _has_same_cohort(folder: Path, evidence: Evidence) -> bool:
    """Return whether `folder` holds a study with the same plan and data as `evidence`."""
    return (folder / COHORT).is_file() and Evidence(folder).has_the_cohort_of(evidence)


def _is_finished(folder: Path) -> bool:
    if not (folder / COHORT).is_file():
        return False
    _check_is_evidence(folder / COHORT)
    return not Evidence(folder).lacking()


def _stage_replacement(source: Path, target: Path, replace: bool) -> str:
    """Collect a new run in the pending folder, and return a progress message.

    The finished run in `target` is replaced only once the new run is complete.
    """
    pending = target / PENDING
    _copy_pieces(source, pending, replace)
    new, old = Evidence(pending), Evidence(target)
    for piece in set(new.lacking()).intersection(old.plan.pieces):
        if new.fits(piece, read_piece(old.path(piece))):
            write_bytes(new.path(piece), old.path(piece).read_bytes())
    if lacking := Evidence(pending).lacking():
        total = len(new.plan.pieces)
        return f"{pending} has {total - len(lacking)} of its {total} pieces. {target} stays as it is until all are in."
    message = _copy_pieces(pending, target, replace=True)
    for piece in new.plan.pieces:
        new.path(piece).unlink()
    for folder in (pending / "runs", pending / "audits", pending):
        with suppress(OSError):  # the folder is absent, or holds a file that ecgrepro did not write
            folder.rmdir()
    return message


def _archive_study(source: Path, target: Path, replace: bool) -> str:
    """Archive one study, through the pending folder if it replaces a finished one, and return a progress message."""
    evidence = Evidence(source)
    is_replacement = _is_finished(target) and not _has_same_cohort(target, evidence)
    if is_replacement and (replace or _has_same_cohort(target / PENDING, evidence)):
        return _stage_replacement(source, target, replace)
    return _copy_pieces(source, target, replace)


def _missing_targets(source: Path, target: Path) -> list[Path]:
    """Return the evidence files that Snakemake has yet to make, except those that the archive already has."""
    evidence = Evidence(source)
    return [
        evidence.path(piece)
        for piece in evidence.lacking()
        if not any(
            path.is_file() and evidence.fits(piece, read_piece(path))
            for path in (folder / f"{piece}{PIECE_SUFFIX}" for folder in (target, target / PENDING))
        )
    ]


def run(options: Namespace) -> None:
    """Archive each study of a run or, with `--lacking`, list the files that the archive still needs."""
    found = [path.parents[1].name for path in sorted(options.results.glob(RUN_COHORTS))]
    absent = [name for name in options.only if name not in found]
    if absent or not found:
        raise UserError(
            f"{options.results} has no evidence of {absent[0] if absent else 'any study'}. Name a preset's results, "
            "such as results/workstation, once its run has begun."
        )
    if any(options.output.glob(RUN_COHORTS)):
        raise UserError(f"{options.output} holds the results of a run, and is not an archive. Name another folder.")
    for study in options.only or found:
        source, target = options.results / study / "evidence", options.output / study
        if options.lacking:
            print("".join(f"{path}\n" for path in _missing_targets(source, target)), end="")
        else:
            print(_archive_study(source, target, options.replace))
