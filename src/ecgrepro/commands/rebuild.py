"""`ecgrepro rebuild`, which regenerates the published reports from an archive, without data or training."""

import json
import tempfile
from argparse import Namespace
from concurrent.futures import ProcessPoolExecutor
from itertools import repeat
from multiprocessing import get_context
from pathlib import Path

from ecgrepro.analysis.evidence.reading import Evidence
from ecgrepro.core.errors import UserError
from ecgrepro.core.layout import PIECE_SUFFIX, PUBLISHED_RUN, Layout
from ecgrepro.report.front import write_shared_tables
from ecgrepro.report.publishing import publish, refuse_published_pages, update_readme
from ecgrepro.runner.judging import judge
from ecgrepro.runner.reporting import report


def _rebuild_study(folder: Path, scratch: Path) -> Path | None:
    """Run the workflow's judge and report stages on one study, and return the path of its summary.

    Return None if the archive does not yet hold the whole study.
    """
    evidence = Evidence(folder)
    if lacking := evidence.lacking():
        print(f"{evidence.study} is passed over, since {len(lacking)} of its pieces are yet to be archived.")
        return None
    facts = scratch / f"{evidence.study}.json"
    judge(folder, facts)
    report(folder, facts, json.dumps(evidence.request), {}, scratch / evidence.study)
    return scratch / evidence.study / "summary.json"


def run(options: Namespace) -> None:
    """Rebuild and publish the report of each finished study in the archive."""
    if options.archive.resolve().parts[-2:] != ("results", PUBLISHED_RUN):
        refuse_published_pages(options.output)
    folders = [path.parent for path in sorted(options.archive.glob(f"*/cohort{PIECE_SUFFIX}"))]
    if not folders:
        raise UserError(f"{options.archive} holds no evidence. To rebuild the published results, run `make results`.")
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
            summaries = [path for path in pool.map(_rebuild_study, folders, repeat(scratch)) if path]
        if not summaries:
            raise UserError(f"No study in {options.archive} is finished. Run one to its end, and archive it again.")
        write_shared_tables(summaries, {key: scratch / Path(path).name for key, path in Layout("").front_page.items()})
        rebuilt = [path.parent.name for path in summaries]
        publish(scratch, options.output, only=rebuilt)
    if options.readme:
        update_readme(options.readme, options.output)
    print(f"Rebuilt {', '.join(rebuilt)} in {options.output}.")
