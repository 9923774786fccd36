"""The plan for De Melo Ribeiro et al., 2022: five AAMI classes from one second of ECG, by a quantized network."""

from typing import Annotated, Literal, Self

from pydantic import Field, FilePath, NonNegativeInt, PositiveFloat, PositiveInt, model_validator

from ecgrepro.data.catalogue import DS1, DS2
from ecgrepro.specs import (
    HEALTHY,
    Audit,
    Custom,
    DatasetSpec,
    Fit,
    Network,
    Noisy,
    Plan,
    Protocol,
    Run,
    Segments,
    Source,
    Split,
    Training,
)
from ecgrepro.studies.audits import audits_of, outside_sources
from ecgrepro.studies.settings import Choices, Distinct, Folds, Minutes, StudySettings, seconds

CLASSES = ("N", "S", "V", "F", "Q")
# The first two are a third party's counts of the files that the authors link (see paper.yaml). The third counts the
# beats in the database.
TEST_COUNTS = {"N": 800, "S": 800, "V": 800, "F": 300, "Q": 800}
TRAINING_FILE = {"N": 88_069, "S": 3_016, "V": 7_042, "F": 760, "Q": 3_625}
BEATS = {"N": 90_075, "S": 3_026, "V": 7_229, "F": 802, "Q": 3_894}
ESCAPE_BEATS = {"e": "S", "j": "S"}  # the paper's appendix counts escape beats as S, where AAMI has N
OVERLAPPING = "overlapping"
RELEASED = "released"
VALIDATION_FIRST = "validation_first"
ALL_PATIENTS = "all_patients"
Placing = Literal["consecutive", "beat"]
# These are the training settings of the `laptop` preset.
BRIEF = {"epochs": 12, "epoch_size": 36_000, "patience": 5, "batch_size": 128, "decay": (0.75, 500)}


class Settings(StudySettings):
    """The settings of the arrhythmia study."""

    windows: Choices[Placing] = ["consecutive", "beat"]
    """Windows centred on each beat, as the paper's counts show, or laid end to end, as its text says."""
    overlapping: NonNegativeInt | None = None
    """Trainings with a training set that overlaps the test set; 0 for none. `null` follows `trainings`."""
    validation_first: bool = True
    """Also train with the validation beats set aside before oversampling, so that none is a copy of a training beat."""
    patient_folds: Folds | None = 5
    """Folds over all patients, which are the main test on unseen patients. `null` leaves only DS1 to DS2."""
    train_file: FilePath | None = None
    """Your copy of the authors' mitdb_360_train.csv. With `test_file`, gives their true overlap and a run on them."""
    test_file: FilePath | None = None
    """Your copy of their mitdb_360_test.csv."""
    minutes: Minutes | None = None
    """Use only the start of each record."""
    test_windows: Annotated[int, Field(ge=50)] = 3500
    """Test windows under `paper`, in the shares of the authors' test file; never more than 40% of a class."""
    epochs: PositiveInt = 100
    """The most that training may take."""
    epoch_size: Annotated[int, Field(ge=100)] | None = None
    """Oversampled training windows drawn for each epoch; `null` takes all."""
    patience: PositiveInt = 10
    """Epochs without a better validation loss before training stops."""
    batch_size: PositiveInt = 256
    """Windows a step."""
    learning_rate: PositiveFloat = 0.001
    """For Adam, at the start."""
    decay_steps: PositiveInt = 10_000
    """The learning rate falls by a quarter after this many steps, again and again."""
    noise_percents: Distinct[Annotated[int, Field(ge=1, le=100)]] = [20, 50, 100]
    """Shares of windows that get noise; each is trained anew."""
    noise_protocols: Choices[Protocol] = ["paper", "patient"]
    """Protocols for the noise experiment."""
    noise_windows: Placing = "beat"
    """Which windows the noise experiment uses."""
    noise_snr_db: Annotated[float, Field(ge=-60, le=60)] = 0
    """Signal-to-noise ratio of a noisy window. The paper gives none. At 0 dB the noise is as strong as the ECG."""
    noise_sweep_db: Distinct[Annotated[int, Field(ge=-60, le=60)]] = [18, 12, 6, -6]
    """Ratios at which a network is also trained with noise on every window, under `paper`."""
    recorded_noise: bool = False
    """Take wander, muscle and electrode noise from nstdb, in place of synthetic noise."""
    small_side_grids: bool = False
    """Train with noise, and on consecutive windows beside beat-centred ones, as briefly as preset `laptop` does."""
    export: bool = True

    @model_validator(mode="after")
    def _noise_has_a_clean_twin(self) -> Self:
        if self.noise_percents and self.noise_windows not in self.windows:
            raise ValueError(f"`noise_windows` is {self.noise_windows}, so `windows` must include it; change either")
        return self

    @model_validator(mode="after")
    def _files_come_as_a_pair(self) -> Self:
        if bool(self.train_file) != bool(self.test_file):
            raise ValueError("name both `train_file` and `test_file`, or neither")
        return self

    @property
    def headline(self) -> Placing:
        """The window placement of the headline result, which is beat-centred whenever `windows` includes that."""
        return "beat" if "beat" in self.windows else "consecutive"


def sweep_names(settings: Settings) -> dict[float, str]:
    """Return the name of the experiment at each signal-to-noise ratio, from the mildest noise to the strongest."""
    if not settings.noise_percents:
        return {}
    names: dict[float, str] = {
        decibels: f"noise100_at_{decibels}".replace("-", "minus") for decibels in settings.noise_sweep_db
    }
    names |= {settings.noise_snr_db: "noise100"} if 100 in settings.noise_percents else {}
    return dict(sorted(names.items(), reverse=True))


def briefly_trained(windows: str) -> str:
    """Return the name of the experiment that trains on these clean windows with the `BRIEF` settings."""
    return f"{windows}_brief"


def noise_free_experiment(settings: Settings) -> str:
    """Return the name of the experiment that differs from the noisy ones only in having no noise."""
    needs_brief_run = settings.small_side_grids and settings.noise_windows == settings.headline
    return briefly_trained(settings.noise_windows) if needs_brief_run else settings.noise_windows


def _split(settings: Settings, protocol: Protocol, seed: int) -> Split:
    """Return the split from DS1 to DS2 for the patient protocol, or else the paper's random split of windows."""
    if protocol == "patient":
        return Split(
            method="fixed_records",
            train_records=tuple(DS1.split()),
            test_records=tuple(DS2.split()),
            validation=0.25,
            oversample="training_only",
            seed=seed,
        )
    scale = settings.test_windows / sum(TEST_COUNTS.values())
    # Oversampling first puts copies of one window in both the training and the validation part, as published.
    return Split(
        method="random_windows",
        test_counts=tuple((label, round(scale * count)) for label, count in TEST_COUNTS.items()),
        validation=0.25,
        oversample="before_validation",
        seed=seed,
    )


def _run(settings: Settings, experiment: str, dataset: str, split: Split, is_side_run: bool = False) -> Run:
    """Return a run of the residual network. With `small_side_grids`, a secondary ("side") run is trained briefly."""
    training = Training(
        epochs=settings.epochs,
        batch_size=settings.batch_size,
        learning_rate=settings.learning_rate,
        decay=(0.75, settings.decay_steps),
        patience=settings.patience,
        epoch_size=settings.epoch_size,
    )
    if is_side_run and settings.small_side_grids:
        training = training.model_copy(update=BRIEF)
    has_features = experiment in settings.windows
    fit = Fit(
        dataset=dataset,
        protocol="paper" if split.divides_windows else "patient",
        split=split,
        network=Network(builder="ecgrepro.models.networks.arrhythmia:residual"),
        candidates=(training,),
        features=("features",) if has_features else (),
        threads=settings.threads,
        seed=split.seed,
    )
    heads = settings.make_heads("features", split.seed) if has_features else {}
    exports = settings.export and (has_features or experiment in (OVERLAPPING, ALL_PATIENTS))
    return Run(experiment=experiment, fit=fit, heads=heads, export=exports)


def _windows(settings: Settings, placing: Placing) -> Segments:
    """Return the spec of MIT-BIH's one-second windows. Beat-centred ones are kept and labelled as in the paper."""
    source = Source(database="mitdb", seconds=seconds(settings.minutes))
    windows = Segments(sources=(source,), classes=CLASSES, rate=360, length=360, prepare="median", placing=placing)
    if placing == "beat":
        return windows.model_copy(update={"symbols": ESCAPE_BEATS, "quality_test": False})
    return windows


def _overlapping_runs(settings: Settings, seed: int) -> list[Run]:
    """Return the runs whose training set overlaps the test set.

    They have the usual test windows. Their training windows are drawn from all beats, in the class counts of the
    authors' training file.
    """
    if settings.headline != "beat":
        return []
    shares = tuple((label, TRAINING_FILE[label] / BEATS[label]) for label in CLASSES)
    split = _split(settings, "paper", seed).model_copy(update={"learned_shares": shares})
    trainings = settings.trainings if settings.overlapping is None else settings.overlapping
    return [_run(settings, OVERLAPPING, "beat", split).again(repeat) for repeat in range(trainings)]


def _validation_first_runs(settings: Settings, seed: int) -> list[Run]:
    """Return the paper's run with one change: the validation beats are set aside before oversampling.

    The validation beats are then balanced separately. The test set is the same.
    """
    split = _split(settings, "paper", seed).model_copy(update={"oversample": "each_part"})
    return [_run(settings, VALIDATION_FIRST, settings.headline, split)] if settings.validation_first else []


def _runs_on_all_patients(settings: Settings, seed: int) -> list[Run]:
    """Return patient-wise folds that test every patient once.

    With five folds, each trains on nearly as many beats as the paper's split does.
    """
    folds = settings.patient_folds or 0
    splits = (
        Split(method="subject_folds", folds=folds, index=index, validation=1 / 8, oversample="training_only", seed=seed)
        for index in range(folds)
    )
    return [_run(settings, ALL_PATIENTS, settings.headline, split) for split in splits]


def _noise_experiments(settings: Settings, seed: int) -> tuple[dict[str, DatasetSpec], list[Run]]:
    """Return the noisy datasets and their runs, with a clean run for comparison where the main runs cannot serve."""
    noises = {name: (100, decibels) for decibels, name in sweep_names(settings).items()}
    protocols: dict[str, list[Protocol]] = {name: ["paper"] for name in noises}
    for percent in settings.noise_percents:
        noises[f"noise{percent}"] = percent, settings.noise_snr_db
        protocols |= dict.fromkeys((f"noise{percent}", noise_free_experiment(settings)), settings.noise_protocols)
    datasets: dict[str, DatasetSpec] = {
        name: Noisy(
            of=settings.noise_windows, percent=percent, snr_db=decibels, recorded=settings.recorded_noise, seed=seed
        )
        for name, (percent, decibels) in noises.items()
    }
    runs = [
        _run(settings, name, name.removesuffix("_brief"), _split(settings, protocol, seed), is_side_run=True)
        for name in protocols
        if name not in settings.windows
        for protocol in protocols[name]
    ]
    return datasets, runs


def _with_audits(plan: Plan, settings: Settings, seed: int) -> Plan:
    """Return the plan with the shortcut audit, and with an external test on healthy subjects for each placement."""
    healthy = tuple(source for source in outside_sources(300, seed) if source.label == HEALTHY)
    datasets = dict(plan.datasets)
    audits = audits_of(settings.headline, "shortcut")
    for placing in settings.windows:
        name = "outside" if placing == settings.headline else f"outside_{placing}"
        datasets[name] = plan.datasets[placing].model_copy(
            update={"sources": healthy, "classes": (HEALTHY,), "quality_test": True}
        )
        audits[name] = Audit(kind="outside", experiment=placing, dataset=name)
    return plan.model_copy(update={"datasets": datasets, "audits": audits})


def plan(settings: Settings, seed: int) -> Plan:
    """Return the plan: both protocols for each window placement, and the overlap, validation and noise experiments."""
    placings = sorted(settings.windows)  # "beat" sorts first, so the headline's placement leads
    datasets: dict[str, DatasetSpec] = {placing: _windows(settings, placing) for placing in placings}
    splits = [_split(settings, protocol, seed) for protocol in ("paper", "patient")]
    runs = [_run(settings, settings.headline, settings.headline, split) for split in splits]
    runs += _overlapping_runs(settings, seed) + _runs_on_all_patients(settings, seed)
    if settings.train_file:
        files = (str(settings.train_file), str(settings.test_file))
        datasets[RELEASED] = Custom(maker="ecgrepro.studies.arrhythmia.released:read_files", files=files)
        split = Split(method="given_parts", by_window=True, validation=0.25, oversample="before_validation", seed=seed)
        runs.append(_run(settings, RELEASED, RELEASED, split))
    noisy, side_runs = _noise_experiments(settings, seed)
    side_runs += [_run(settings, name, name, split, is_side_run=True) for name in placings[1:] for split in splits]
    plan = Plan(
        datasets=datasets | noisy,
        runs=(*runs, *_validation_first_runs(settings, seed), *side_runs),
        contested=tuple(dict.fromkeys(run.experiment for run in runs)),
        baseline="on_samples",
        # Only one noisy experiment is repeated, since the paper's claim is about noise on 20% of the windows.
        repeated=(*placings, RELEASED, VALIDATION_FIRST, noise_free_experiment(settings), "noise20"),
        smaller=tuple(dict.fromkeys(run.experiment for run in side_runs if settings.small_side_grids)),
        keeps_probabilities=False,
        excerpts=dict.fromkeys(placings, ("typical",)) | dict.fromkeys(noisy, ("noise",)),
        embedded=tuple(placings),
    )
    return _with_audits(plan, settings, seed) if settings.audits else plan
