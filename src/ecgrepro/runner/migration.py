"""Migration of a folder from release 0.1 or 0.2, which has its own copy of every rule, to the installed rules."""

import shutil
from pathlib import Path

import yaml

from ecgrepro.core.config_file import read_config_file
from ecgrepro.core.files import write_text
from ecgrepro.core.generated_folders import new_backup_folder
from ecgrepro.core.text import read_text
from ecgrepro.runner.user_folder import DEFAULT_PROFILE, includes_our_workflow, starter_files

COMMON_RULES = "workflow/rules/common.smk"
OLD_RULES = "audit common datasets download export report targets train"
OLD_SCRIPTS = (
    "add_noise audit download draw_images export fetch_weights fit_head make_dataset report_front_page report_study "
    "score_export segment simulate time_model train"
)
OLD_COPIES = (
    ".ecgrepro.json",
    *(f"workflow/rules/{name}.smk" for name in OLD_RULES.split()),
    *(f"workflow/scripts/{name}.py" for name in OLD_SCRIPTS.split()),
)
NEXT_STEPS = """\
This folder was from an earlier release, and now uses the installed rules.
Its old Snakefile, rules and scripts are in {backup}. Your settings, results and other files are where they were.
Carry these over by hand, if you had any (docs/upgrading.md shows how):
  - rules or `include:` lines that you added: copy them to the end of the new Snakefile
  - changes to one of our rules: write them there as `use rule`
  - in a script of your own, the import of `job`: write `from ecgrepro import job`"""


def is_from_earlier_release(folder: Path) -> bool:
    """Return whether a folder still runs its own copy of the rules from release 0.1 or 0.2."""
    common = folder / COMMON_RULES
    has_old_rules = common.is_file() and "from ecgrepro.pipeline.dag import" in read_text(common)
    return has_old_rules and not includes_our_workflow(folder)


def migrate(folder: Path) -> Path:
    """Move the old copies of our files to a new backup folder, and return that folder.

    Nothing changes until the backup is whole, and the new Snakefile comes last, so a stopped migration can be rerun.
    """
    new = starter_files()
    profile = yaml.safe_load(new[DEFAULT_PROFILE])
    if (folder / DEFAULT_PROFILE).is_file():
        profile |= read_config_file(folder / DEFAULT_PROFILE)
    backup = new_backup_folder(folder)
    for name in ("Snakefile", DEFAULT_PROFILE, *OLD_COPIES):
        if (folder / name).is_file():
            (backup / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(folder / name, backup / name)
    write_text(folder / DEFAULT_PROFILE, yaml.safe_dump(profile, sort_keys=False))
    write_text(folder / "Snakefile", new["Snakefile"])
    for name in OLD_COPIES:
        (folder / name).unlink(missing_ok=True)
    return backup
