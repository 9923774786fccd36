"""The information that a run passes to its jobs outside their params. Nothing here may change a result.

It travels in an environment variable, which reaches local and SLURM jobs alike. A job that gets no context does all its
work itself.
"""

import json
import os
from dataclasses import asdict, dataclass, field

VARIABLE = "ECGREPRO_RUN"


@dataclass(frozen=True)
class Context:
    """The state of the current run that its jobs need, such as its start time and the result cache's size."""

    started: float = 0
    reuse_bytes: float = 0
    forced_rules: list[str] = field(default_factory=list)
    scratch: str | None = None  # a private folder, if the jobs run on this machine
    gpus: list[str] = field(default_factory=list)  # the GPUs to share among the local jobs
    progress_shown: bool = False  # True if the progress display has the terminal, and relays the jobs' logs

    def export_to_environment(self) -> None:
        """Store the context in the environment, for jobs to inherit."""
        os.environ[VARIABLE] = json.dumps(asdict(self))

    @classmethod
    def from_environment(cls) -> "Context":
        """Return the context that this job inherited, or the default context if there is none."""
        return cls(**json.loads(os.environ.get(VARIABLE, "{}")))
