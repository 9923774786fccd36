"""The plan for Ozaltin and Yeniay, 2023: three classes from wavelet images, by a 34-layer CNN and a CNN-SVM.

The headline experiments, and those compared with them, use the settings as given. The rest are secondary ("side")
experiments, which the `small_side_grids` setting runs at a smaller scale.
"""

from collections.abc import Iterator
from itertools import product

from ecgrepro.specs import DatasetSpec, Head, Images, Plan, Protocol, Run, Segments, Split
from ecgrepro.studies.audits import OUTSIDE_CLASSES, audits_of, outside_sources
from ecgrepro.studies.scalogram import cohort, other_sets
from ecgrepro.studies.scalogram.fits import network_of, published_weights, random_splits, run_of, subject_folds
from ecgrepro.studies.scalogram.settings import LENGTHS, WAVELETS, Settings

RATE = 128
# This is the paper's best wavelet and window length. It is fixed here, and never chosen by our own test scores.
BEST = "amor500"
STFT = "stft500"
SPREAD = "spread500"
SPREAD_SECONDS = 1800  # the whole length of a mitdb record
HEAD_LAYERS = ("pool7", "fc8")
SPARE_SECONDS = 120  # extra signal to download, so that windows can avoid calibration pulses
WITH_QUALITY_TEST = {"quality_test": True}  # for the datasets other than the paper's cohort


def side_name(settings: Settings, images: str) -> str:
    """Return the name of the image set that secondary experiments use in place of `images`.

    With `small_side_grids`, they have small copies of the full-size sets, so that each comparison is between equals.
    """
    return f"{images}_small" if settings.small_side_grids and images in (BEST, STFT) else images


def _datasets(settings: Settings, seed: int) -> dict[str, DatasetSpec]:
    """Return the specs of all ten image sets, however much of the grid is trained, and of the further datasets."""
    needed_seconds, size = settings.windows * max(LENGTHS) / RATE + SPARE_SECONDS, settings.side.image_size
    sources = cohort.sources(settings.records, needed_seconds, seed)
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
        random_placement = {"sources": longer, "pick": "random", "seed": seed}
        datasets["spread_windows"] = datasets["windows500"].model_copy(update=random_placement)
        datasets[SPREAD] = Images(of="spread_windows", transform="amor", size=size)
    return datasets | other_sets.datasets(settings, datasets["windows500"].model_copy(update=WITH_QUALITY_TEST), seed)


def _heads(settings: Settings, protocol: Protocol, index: int, seed: int) -> dict[str, Head]:
    """Return the heads of a headline run: each kind on each of two layers, and an SVM on the pixels if SVMs are on."""
    # As in the paper, a head splits all images again, 30:70, so it is tested mostly on the CNN's training images.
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
    """Yield the CNN's runs on the paper's best image set, for random 80:20 splits and for patient-wise folds."""
    schemes = {"80_20": random_splits(settings.repeats, 0.2, seed), "subjects": subject_folds(settings, seed)}
    for scheme, splits in schemes.items():
        for split in splits:
            run = run_of(settings, BEST, "cnn", scheme, split, HEAD_LAYERS)
            heads = _heads(settings, run.fit.protocol, split.index, seed)
            yield run.model_copy(update={"heads": heads, "export": settings.export and split.index == 0})


def _compared_runs(settings: Settings, seed: int) -> Iterator[Run]:
    """Yield the runs of the CNN on spectrograms, and of the pretrained networks, on the headline's splits and scale.

    AlexNet or SqueezeNet without pretrained weights is left out, since it would not be the paper's network.
    """
    for split in random_splits(settings.repeats, 0.2, seed):
        yield run_of(settings, STFT, "cnn", "80_20", split)
        for network in settings.networks:
            if network_of(settings, network).weights:
                yield run_of(settings, BEST, network, "80_20", split)


def _side_runs(settings: Settings, seed: int) -> Iterator[Run]:
    """Yield the secondary runs: other splits, the grid of networks and images, spread windows and other data."""
    side, best, first_split = settings.side, side_name(settings, BEST), random_splits(1, 0.2, seed)[0]
    for images, fold_counts in ((best, settings.cwt_folds), (side_name(settings, STFT), settings.stft_folds)):
        schemes = {"70_30": random_splits(settings.repeats_70_30, 0.3, seed)}
        for folds in fold_counts:
            splits = [Split(method="window_folds", folds=folds, index=index, seed=seed) for index in range(folds)]
            schemes[f"{folds}fold"] = splits
        yield from (
            run_of(side, images, "cnn", scheme, split)
            for scheme, scheme_splits in schemes.items()
            for split in scheme_splits
        )
    for wavelet, length, network in product(settings.wavelets, settings.lengths, settings.networks):
        yield run_of(side, side_name(settings, f"{wavelet}{length}"), network, "80_20", first_split)
    for images in (best, *[SPREAD] * settings.spread):
        yield run_of(side, images, "cnn", "80_20", first_split)
        yield from (run_of(side, images, "cnn", "subjects", split) for split in subject_folds(settings, seed))
    yield from other_sets.runs(side, seed)


def plan(settings: Settings, seed: int) -> Plan:
    """Return the plan: the headline runs, the runs compared with them, and the secondary runs."""
    headline = {run.name: run for run in _headline_runs(settings, seed)}
    full_size = headline | {run.name: run for run in _compared_runs(settings, seed)}
    # Runs are keyed by name, so that a run which two tables share is trained once.
    side = {run.name: run for run in _side_runs(settings, seed) if run.name not in full_size}
    datasets, audits = _datasets(settings, seed), {}
    if settings.audits:
        outside = {"sources": outside_sources(SPARE_SECONDS, seed), "classes": OUTSIDE_CLASSES} | WITH_QUALITY_TEST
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
