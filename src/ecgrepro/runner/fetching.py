"""The entry point of the download job, which reads its settings from the whole configuration.

The mirror's name and the network settings cannot be params, since changing them would then rerun every study even
though the files are the same.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from ecgrepro.data.physionet import location
from ecgrepro.data.physionet.download import download
from ecgrepro.runner.config import resolve
from ecgrepro.runner.context import Context
from ecgrepro.specs import Source


def fetch_for(raw_config: Mapping[str, Any], sources: Sequence[Mapping[str, Any]], manifest: str) -> None:
    """Download `sources` from the configured mirror, and write their manifest."""
    config = resolve(raw_config)
    layout = config.layout
    mirror = layout.simulated_mirror if config.preset == "demo" else config.mirror
    context = Context.from_environment()
    # An official release never changes, so its file list is fetched only once. Any other server's is fetched each run.
    can_reuse_list = mirror in location.OFFICIAL and "download" not in context.forced_rules
    download(
        [Source(**source) for source in sources],
        mirror,
        layout.cache,
        manifest,
        lists_fetched_after=0 if can_reuse_list else context.started or None,
        **config.download.model_dump(),
    )
