"""`ecgrepro compare`, which compares two finished runs."""

from argparse import Namespace

from ecgrepro.analysis.facts import Row
from ecgrepro.analysis.runs import StoredRun
from ecgrepro.api.comparing import changes, differing_settings
from ecgrepro.commands.printing import print_table, save_table
from ecgrepro.core.errors import UserError
from ecgrepro.report.tables import Table


def run(options: Namespace) -> None:
    """Print the settings that differ between two runs, and the paired change in each score."""
    first = StoredRun.find(options.first)
    second = StoredRun.find(options.second)
    names = options.only or [study for study in first.studies if study in second.studies]
    if not names:
        raise UserError(
            f"No study is in both runs: {first.name} has {', '.join(first.studies)}, and {second.name} has "
            f"{', '.join(second.studies)}."
        )
    settings: list[Row] = []
    scores: list[Row] = []
    stamp = f"A is {first.name}, B is {second.name}"
    is_simulated = False
    for study in names:
        first_evidence = first.open(study)
        second_evidence = second.open(study)
        if first_evidence.is_simulated != second_evidence.is_simulated:
            simulated = first if first_evidence.is_simulated else second
            raise UserError(
                f"{simulated.name} ran {study} on simulated data, and the other on real. Name two of a kind."
            )
        is_simulated |= first_evidence.is_simulated
        differing = differing_settings(first_evidence, second_evidence).items()
        settings += [{"Study": study, "Setting": key, "A": a, "B": b} for key, (a, b) in differing]
        scores += changes(first_evidence, second_evidence)
    if is_simulated:
        stamp += ", on SIMULATED data"
    save_table(Table("", "", scores), options.output, stamp)
    print(f"{stamp}.\n")
    for rows, empty_message in ((settings, "No setting differs."), (scores, "No model is in both.")):
        if rows:
            print_table(Table("", "", rows))
        else:
            print(empty_message)
        print()
    print("Scores are in percent. A change is B minus A with its 95% interval, paired on the people whom both tested.")
