"""Starting a study's judge, which is handed its study and does not look for it."""

from collections.abc import Collection
from pathlib import Path

from ecgrepro import studies
from ecgrepro.evidence.reading import Evidence
from ecgrepro.facts.study import judge_study
from ecgrepro.facts.types import write_facts
from ecgrepro.files import PathLike


def judge(evidence_folder: PathLike, facts_path: PathLike, failed_rivals: Collection[str] = ()) -> None:
    evidence = Evidence(Path(evidence_folder))
    evidence.leave_out(failed_rivals)
    own_judge = studies.own_function(evidence.study, "judge", "judge_study")
    write_facts(facts_path, judge_study(evidence, studies.paper(evidence.study), own_judge))
