"""Starting a download from the whole configuration.

The mirror's name and the network settings cannot be params: changing them would rerun every study for the same files.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from ecgrepro.data.physionet import location
from ecgrepro.data.physionet.download import download
from ecgrepro.runner.config import resolve
from ecgrepro.runner.context import Context
from ecgrepro.specs import Source


def fetch_for(raw_config: Mapping[str, Any], sources: Sequence[Mapping[str, Any]], manifest: str) -> None:
    config = resolve(raw_config)
    layout = config.layout
    mirror = layout.simulated_mirror if config.preset == "demo" else config.mirror
    context = Context.received()
    # An official release never changes, so its list is fetched once. Another server's is fetched once a run.
    is_settled = mirror in location.OFFICIAL and "download" not in context.forced_rules
    download(
        [Source(**source) for source in sources],
        mirror,
        layout.cache,
        manifest,
        lists_fetched_after=0 if is_settled else context.started or None,
        **config.download.model_dump(),
    )
