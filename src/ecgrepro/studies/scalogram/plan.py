"""Ozaltin and Yeniay, 2023: three classes from wavelet images, by a 34-layer CNN and a CNN-SVM."""

from collections.abc import Iterator
from itertools import product

from ecgrepro.specs import DatasetSpec, Head, Images, Plan, Protocol, Run, Segments, Split
from ecgrepro.studies.audits import OUTSIDE_CLASSES, audits_of, outside_sources
from ecgrepro.studies.scalogram import cohort, other_sets
from ecgrepro.studies.scalogram.fits import network_of, published_weights, random_splits, run_of, subject_folds
from ecgrepro.studies.scalogram.settings import LENGTHS, WAVELETS, Settings

RATE = 128
# The paper's best setting. It is fixed here, never picked by our own test scores.
BEST = "amor500"
STFT = "stft500"
SPREAD = "spread500"
SPREAD_SECONDS = 1800  # all of a mitdb record
HEAD_LAYERS = ("pool7", "fc8")
SPARE_SECONDS = 120  # to get past calibration pulses
CHECKED = {"quality_test": True}  # for the sets that are not the paper's cohort


def side_name(settings: Settings, images: str) -> str:
    """Small side grids have their own copies of the full-size sets, so that each comparison is between equals."""
    return f"{images}_small" if settings.small_side_grids and images in (BEST, STFT) else images


def _datasets(settings: Settings, seed: int) -> dict[str, DatasetSpec]:
    """All ten image sets, whatever part of the grid is trained."""
    needed, size = settings.windows * max(LENGTHS) / RATE + SPARE_SECONDS, settings.side.image_size
    sources = cohort.sources(settings.records, needed, seed)
    datasets: dict[str, DatasetSpec] = {}
    for length in LENGTHS:
        datasets[f"windows{length}"] = Segments(
            sources=sources,
            classes=tuple(cohort.DATABASE_OF),
            rate=RATE,
            length=length,
            prepare="minmax",
            per_signal=settings.windows,
            quality_test=bool(settings.records),  # the tutorial leaves nothing out
        )
        for wavelet in WAVELETS:
            name = side_name(settings, f"{wavelet}{length}")
            datasets[name] = Images(of=f"windows{length}", transform=wavelet, size=size)
    datasets[BEST] = Images(of="windows500", transform="amor", size=settings.image_size)
    for name, pixels in {side_name(settings, STFT): size, STFT: settings.image_size}.items():
        datasets[name] = Images(of="windows500", transform="stft", size=pixels, stft_window=settings.stft_window)
    if settings.spread:
        longer = tuple(source.model_copy(update={"seconds": SPREAD_SECONDS}) for source in sources)
        anywhere = {"sources": longer, "pick": "random", "seed": seed}
        datasets["spread_windows"] = datasets["windows500"].model_copy(update=anywhere)
        datasets[SPREAD] = Images(of="spread_windows", transform="amor", size=size)
    return datasets | other_sets.datasets(settings, datasets["windows500"].model_copy(update=CHECKED), seed)


def _heads(settings: Settings, protocol: Protocol, index: int, seed: int) -> dict[str, Head]:
    # As published, the head splits all images 30/70 afresh, so it is tested mostly on the CNN's training images.
    resplit = Split(method="random_windows", test=0.7, index=index, seed=seed + 1) if protocol == "paper" else None
    heads = {
        f"{kind}_{layer}": head
        for layer in HEAD_LAYERS
        for kind, head in settings.make_heads(layer, seed, resplit).items()
    }
    if "svm" in settings.heads:
        heads["svm_pixels"] = Head(kind="svm", layer="input", grid={"c": (10,), "gamma": (1,)}, seed=seed)
    return heads


def _headline_runs(settings: Settings, seed: int) -> Iterator[Run]:
    schemes = {"80_20": random_splits(settings.repeats, 0.2, seed), "subjects": subject_folds(settings, seed)}
    for scheme, splits in schemes.items():
        for split in splits:
            run = run_of(settings, BEST, "cnn", scheme, split, HEAD_LAYERS)
            heads = _heads(settings, run.fit.protocol, split.index, seed)
            yield run.model_copy(update={"heads": heads, "export": settings.export and split.index == 0})


def _compared_runs(settings: Settings, seed: int) -> Iterator[Run]:
    """On the headline's windows and splits, at its size. A rival from scratch would not be the paper's."""
    for split in random_splits(settings.repeats, 0.2, seed):
        yield run_of(settings, STFT, "cnn", "80_20", split)
        for network in settings.networks:
            if network_of(settings, network).weights:
                yield run_of(settings, BEST, network, "80_20", split)


def _side_runs(settings: Settings, seed: int) -> Iterator[Run]:
    side, best, first = settings.side, side_name(settings, BEST), random_splits(1, 0.2, seed)[0]
    for images, fold_counts in ((best, settings.cwt_folds), (side_name(settings, STFT), settings.stft_folds)):
        schemes = {"70_30": random_splits(settings.repeats_70_30, 0.3, seed)}
        for folds in fold_counts:
            splits = [Split(method="window_folds", folds=folds, index=index, seed=seed) for index in range(folds)]
            schemes[f"{folds}fold"] = splits
        yield from (run_of(side, images, "cnn", scheme, split) for scheme, own in schemes.items() for split in own)
    for wavelet, length, network in product(settings.wavelets, settings.lengths, settings.networks):
        yield run_of(side, side_name(settings, f"{wavelet}{length}"), network, "80_20", first)
    for images in (best, *[SPREAD] * settings.spread):
        yield run_of(side, images, "cnn", "80_20", first)
        yield from (run_of(side, images, "cnn", "subjects", split) for split in subject_folds(settings, seed))
    yield from other_sets.runs(side, seed)


def plan(settings: Settings, seed: int) -> Plan:
    headline = {run.name: run for run in _headline_runs(settings, seed)}
    full_size = headline | {run.name: run for run in _compared_runs(settings, seed)}
    # By name, so that a run which two tables share is trained once.
    side = {run.name: run for run in _side_runs(settings, seed) if run.name not in full_size}
    datasets, audits = _datasets(settings, seed), {}
    if settings.audits:
        outside = {"sources": outside_sources(SPARE_SECONDS, seed), "classes": OUTSIDE_CLASSES} | CHECKED
        datasets["outside_windows"] = datasets["windows500"].model_copy(update=outside)
        datasets["outside"] = datasets[BEST].model_copy(update={"of": "outside_windows"})
        audits = audits_of(f"{side_name(settings, BEST)}_cnn_subjects", "shuffled")
        audits |= audits_of(f"{BEST}_cnn_subjects", "shortcut", "outside", windows="windows500")
    return Plan(
        datasets=datasets,
        runs=(*full_size.values(), *side.values()),
        contested=tuple({run.experiment: None for run in headline.values()}),
        audits=audits,
        keeps_probabilities=False,
        excerpts={STFT: ("typical",), "windows500": ("calibration", "typical")}
        | {f"{wavelet}{length}": ("first",) for wavelet, length in product(WAVELETS, LENGTHS)},
        repeated=tuple({run.experiment: None for run in headline.values()}),
        smaller=tuple({run.experiment: None for run in side.values() if settings.small_side_grids}),
        weights=dict(filter(None, (published_weights(settings, network) for network in settings.networks))),
    )
