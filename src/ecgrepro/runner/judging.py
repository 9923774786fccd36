"""The entry point of a study's judge job.

It looks up the study's own files and passes them on, so that the `analysis` package need not import `studies`.
"""

from collections.abc import Collection
from pathlib import Path

from ecgrepro import studies
from ecgrepro.analysis.evidence.reading import Evidence
from ecgrepro.analysis.facts import write_facts
from ecgrepro.analysis.study import judge_study
from ecgrepro.core.files import PathLike


def judge(evidence_folder: PathLike, facts_path: PathLike, failed_rivals: Collection[str] = ()) -> None:
    """Analyse a study's evidence and write its facts, leaving out the user's models named in `failed_rivals`."""
    evidence = Evidence(Path(evidence_folder))
    evidence.leave_out(failed_rivals)
    own_judge = studies.optional_function(evidence.study, "judge", "judge_study")
    write_facts(facts_path, judge_study(evidence, studies.paper(evidence.study), own_judge))
