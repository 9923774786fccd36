"""`ecgrepro score STUDY FILE...`, which scores predictions made outside ecgrepro on a study's splits."""

from collections.abc import Sequence
from pathlib import Path

from ecgrepro import studies
from ecgrepro.analysis.comparison import TABLE, judge_rivals
from ecgrepro.analysis.headline import metric_of
from ecgrepro.analysis.judge import Judge
from ecgrepro.analysis.runs import StoredRun
from ecgrepro.analysis.study import judge_data
from ecgrepro.api.study_predictions import read_predictions
from ecgrepro.commands.printing import print_table, save_table
from ecgrepro.core.errors import UserError
from ecgrepro.report.reasons import Reasons
from ecgrepro.report.tables import Table


def print_comparison(study: str, files: Sequence[Path], run: str | None, output: Path | None) -> None:
    """Print the study's model comparison table, with an extra row for each file of predictions."""
    evidence = StoredRun.find(run).open(study)
    if not evidence.plan.contested:
        raise UserError(f"{study} names no `contested` experiment. Score against a paper, or own_data.")
    paper = studies.paper(study)
    judge = Judge(evidence, paper)
    judge_data(judge)
    stems = [path.stem for path in files]
    names = stems if len(set(stems)) == len(stems) else map(str, files)
    judge_rivals(judge, [read_predictions(path, evidence, name) for path, name in zip(files, names, strict=True)])
    table = Table(TABLE, "", judge.facts.tables[TABLE])
    stamp = Reasons(judge.facts, paper).stamp()
    save_table(table, output, stamp)
    metric = metric_of(paper)
    weighting = ", with subjects weighted equally" if metric.equal else ""
    print(f"{study}: {metric.title.lower()} in percent{weighting}. {stamp}.\n")
    print_table(table)
    print(
        "\nIntervals are 95%. Differences are paired. On a new recorder, the score is healthy windows called healthy."
    )
