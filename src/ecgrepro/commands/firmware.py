"""`ecgrepro firmware`"""

from argparse import Namespace

from ecgrepro.core.destinations import replacing_folder
from ecgrepro.core.errors import UserError
from ecgrepro.inference.model import Model
from ecgrepro.models.export.kit import write_kit


def run(options: Namespace) -> None:
    model, folder = Model.find(options.model), options.output
    if folder.is_dir() and any(folder.iterdir()):  # even an earlier kit, since users go on to edit theirs
        raise UserError(f"{folder} is not empty, and would be overwritten. Name a new folder, or delete that one.")
    with replacing_folder(folder) as scratch:
        write_kit(model, scratch)
    print(f"Wrote {folder}. Its README.md says how to build it, and what it lacks.")
