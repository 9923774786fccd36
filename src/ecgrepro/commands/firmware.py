"""`ecgrepro firmware`, which exports a model as C source for a microcontroller."""

from argparse import Namespace

from ecgrepro.core.destinations import replacing_folder
from ecgrepro.core.errors import UserError
from ecgrepro.inference.model import Model
from ecgrepro.models.export.kit import write_kit


def run(options: Namespace) -> None:
    """Write the model, its preprocessing and test windows to a new or empty folder."""
    model, folder = Model.find(options.model), options.output
    # Even an earlier export is protected, because the user may have edited it.
    if folder.is_dir() and any(folder.iterdir()):
        raise UserError(f"{folder} is not empty, and would be overwritten. Name a new folder, or delete that one.")
    with replacing_folder(folder) as scratch:
        write_kit(model, scratch)
    print(f"Wrote {folder}. Its README.md says how to build it, and what it lacks.")
