"""`ecgrepro archive`"""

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
PENDING = "pending"  # the folder, inside a finished study's, in which its replacement is gathered


def _files(evidence: Evidence, folder: Path) -> dict[str, Path]:
    """Return where each piece of this evidence belongs in `folder`."""
    return {piece: folder / f"{piece}{PIECE_SUFFIX}" for piece in evidence.plan.pieces}


def _check_is_evidence(path: Path) -> None:
    try:
        read_piece(path)
    except UserError as error:
        raise UserError(
            f"{path} is not readable as ecgrepro's evidence, and would be lost. Move it away, or name another folder."
        ) from error


def _add(source: Path, target: Path, replace: bool) -> str:
    """Copy a study's finished pieces to the archive. Pieces that still fit stay, so several machines can add theirs.

    The only files that it deletes are evidence that the archived cohort lists, and that the new cohort does not fit.
    """
    evidence = Evidence(source)
    files = _files(evidence, target)
    earlier: dict[str, Path] = {}
    if files["cohort"].exists():
        _check_is_evidence(files["cohort"])
        archived = Evidence(target)
        if not replace and not archived.has_the_cohort_of(evidence):
            raise UserError(
                f"{target} holds a run with other settings or data. To drop what does not fit this one, add "
                "--replace, or REPLACE=1 for make."
            )
        earlier = _files(archived, target)
    for path in filter(Path.exists, (files | earlier).values()):
        _check_is_evidence(path)
    for piece in files.keys() - evidence.lacking():
        write_bytes(files[piece], (source / f"{piece}{PIECE_SUFFIX}").read_bytes())
    held = files.keys() - Evidence(target).lacking()
    for piece in earlier.keys() - held if replace else ():
        earlier[piece].unlink(missing_ok=True)
    megabytes = sum(files[piece].stat().st_size for piece in held) / 1e6
    return f"{target} has {len(held)} of its {len(files)} pieces, in {megabytes:.1f} MB."


def _holds(folder: Path, evidence: Evidence) -> bool:
    return (folder / COHORT).is_file() and Evidence(folder).has_the_cohort_of(evidence)


def _is_finished(folder: Path) -> bool:
    if not (folder / COHORT).is_file():
        return False
    _check_is_evidence(folder / COHORT)
    return not Evidence(folder).lacking()


def _gather_replacement(source: Path, target: Path, replace: bool) -> str:
    """Collect a new run beside the finished one in `target`, which gives way only once the new run is whole."""
    pending = target / PENDING
    _add(source, pending, replace)
    new, old = Evidence(pending), Evidence(target)
    for piece in set(new.lacking()).intersection(old.plan.pieces):
        if new.fits(piece, read_piece(old.path(piece))):
            write_bytes(new.path(piece), old.path(piece).read_bytes())
    if lacking := Evidence(pending).lacking():
        total = len(new.plan.pieces)
        return f"{pending} has {total - len(lacking)} of its {total} pieces. {target} stays as it is until all are in."
    message = _add(pending, target, replace=True)
    for piece in new.plan.pieces:
        new.path(piece).unlink()
    for folder in (pending / "runs", pending / "audits", pending):
        with suppress(OSError):  # it is absent, or holds a file that is not ours
            folder.rmdir()
    return message


def _archive_study(source: Path, target: Path, replace: bool) -> str:
    evidence = Evidence(source)
    is_replacement = _is_finished(target) and not _holds(target, evidence)
    if is_replacement and (replace or _holds(target / PENDING, evidence)):
        return _gather_replacement(source, target, replace)
    return _add(source, target, replace)


def _lacking_targets(source: Path, target: Path) -> list[Path]:
    """Return the run's files that Snakemake has yet to make, leaving out those for which the archive has a piece."""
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
            print("".join(f"{path}\n" for path in _lacking_targets(source, target)), end="")
        else:
            print(_archive_study(source, target, options.replace))
