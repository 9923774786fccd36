"""What a study declares. Pure data: a spec is all that its stage is told, so it also decides when the stage reruns."""

from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, model_validator

Protocol = Literal["paper", "patient"]
Optimiser = Literal["adam", "sgdm", "rmsprop"]
Wavelet = Literal["amor", "bump", "morse"]
HeadKind = Literal["svm", "random_forest", "xgboost"]
Interpolation = Literal["polyphase", "linear", "fourier"]
BASELINE = "nearest_neighbour"  # its name among a study's rivals
HEALTHY = "healthy"  # the label of an outside control whom a model should call normal


class Spec(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class Source(Spec):
    """Records to take from one database."""

    database: str
    label: str | None = None  # None labels each window from the beat annotations
    diagnosis: str | None = None  # a key of the database's `diagnoses`
    # The database's standard lead, the first two channels, one of those two, or the leads with these names.
    leads: Literal["standard", "both", "first", "second"] | tuple[str, ...] = "standard"
    only: tuple[str, ...] = ()  # take these records, by name, and no others
    exclude: tuple[str, ...] = ()  # never take these records
    records: int | None = None  # a seeded choice that takes every subject once before any twice
    seconds: float | None = None  # only this much of the start of each record
    min_samples: int = 0
    min_seconds: float = 0
    enough_seconds: float = 0  # where there is a choice, prefer records that are at least this long
    optional: bool = False  # a set of such sources may turn out empty
    seed: int = 0

    def admits(self, record: str) -> bool:
        return record not in self.exclude and (not self.only or record in self.only)

    def record_count(self, available: int) -> int:
        """Return how many records this source takes from a database, or a diagnosis in it, that has so many."""
        admitted = len(set(self.only) - set(self.exclude)) if self.only else available - len(self.exclude)
        return max(0, min(admitted, available, self.records or available))


class Segments(Spec):
    """Labelled windows of one lead."""

    sources: tuple[Source, ...]
    classes: tuple[str, ...]
    rate: int | None  # None keeps each record's own
    length: int
    prepare: Literal["zscore", "minmax", "median", "filter_chain", "narrow_zscore"]
    interpolation: Interpolation = "polyphase"
    placing: Literal["consecutive", "beat"] = "consecutive"  # a record with a label has its beats detected
    symbols: dict[str, str] = {}  # annotation symbols that get another class than AAMI's
    quality_test: bool = True  # otherwise only missing samples are left out
    per_signal: int | None = None
    pick: Literal["first", "random"] = "first"
    test_on_all_leads: bool = True  # otherwise only the standard lead counts in validation and test
    seed: int = 0


class Images(Spec):
    """A time-frequency image of every window of a segment set."""

    of: str
    transform: Wavelet | Literal["stft"]
    size: int = 227
    stft_window: int | None = None


class Noisy(Spec):
    """A segment set with noise on a share of its windows."""

    of: str
    percent: int
    snr_db: float
    recorded: bool
    seed: int


class Custom(Spec):
    """A dataset that a function of the study's choice makes: from sources, from another set, or from plain files."""

    maker: str  # "module:function", called with this spec, the job's inputs and the output path
    sources: tuple[Source, ...] = ()
    of: str | None = None
    files: tuple[str, ...] = ()
    networks: tuple[str, ...] = ()  # runs, by name, whose int8 files it uses
    options: dict[str, Any] = {}


DatasetSpec = Segments | Images | Noisy | Custom


class Split(Spec):
    # given_folds reads each row's `fold` from the dataset, and given_parts its `split`: train, validation or test.
    method: Literal[
        "random_windows",
        "window_folds",
        "random_subjects",
        "subject_folds",
        "fixed_records",
        "given_folds",
        "given_parts",
        "everyone",  # is trained on, for a final model that has no test of its own
    ]
    seed: int
    index: int = 0  # which fold or repeat
    folds: int = 0
    test: float = 0.2  # a share, or from 1 up a count of windows
    validation: float = 0  # a share of what the test part leaves
    validation_class: str | None = None  # hold out only this class's people, where the others are too few to spare
    # before_validation puts copies of a window in both parts. each_part balances them separately, so that none is.
    oversample: Literal["no", "before_validation", "training_only", "each_part"] = "no"
    train_records: tuple[str, ...] = ()  # for subject_folds, the records that the folds keep to
    test_records: tuple[str, ...] = ()
    test_counts: tuple[tuple[str, int], ...] = ()  # windows of each class, in place of `test`
    learned_shares: tuple[tuple[str, float], ...] = ()  # of each class, drawn with no regard to the test part
    by_window: bool = False  # given parts that do not keep people apart

    @property
    def divides_windows(self) -> bool:
        return self.by_window or self.method in ("random_windows", "window_folds")


class Network(Spec):
    builder: str  # "module:function", called with the input shape, the number of classes and `options`
    options: dict[str, float] = {}
    weights: str | None = None  # a file of pretrained weights


class Weights(Spec):
    """A network's published weights, which a job turns into the file that `Network.weights` names."""

    network: Literal["squeezenet", "alexnet"]
    place: str  # SqueezeNet's folder or URL; AlexNet's file


class Training(Spec):
    epochs: int
    batch_size: int
    optimiser: Optimiser = "adam"
    learning_rate: float = 0.001
    momentum: float = 0.9
    decay: tuple[float, int] | None = None  # multiply the rate by this factor every so many steps
    l2: float = 0
    patience: int | None = None  # stop early on validation loss, and keep the best epoch
    epoch_size: int | None = None  # draw this many training windows an epoch, not all
    class_weights: float = 0  # a power of the balancing weights: 0 is none, 1 is fully balanced
    false_alarms: float | None = None  # set the threshold so that this share of class 0's validation people cross it


class Fit(Spec):
    """Everything that decides a trained model."""

    dataset: str
    protocol: Protocol
    split: Split
    network: Network
    # The one with the best validation accuracy is kept. With none, `network` builds a scikit-learn estimator.
    candidates: tuple[Training, ...] = ()
    features: tuple[str, ...] = ()  # layers whose outputs are stored for heads and figures
    threads: int = 1
    seed: int


class Head(Spec):
    """A classifier on one of a network's layers."""

    kind: HeadKind
    layer: str  # or "input"
    grid: dict[str, tuple[float, ...]] = {}
    max_windows: int | None = None
    resplit: Split | None = None  # ignore the network's split and draw this one
    seed: int


class Rival(Spec):
    """What sets a run against one of the study's own."""

    name: str
    of: str  # the experiment whose split it has
    outside: str | None = None  # a dataset from new recorders, which it also classifies


class Run(Spec):
    """One model on one split, with what is built on it."""

    experiment: str  # runs of one experiment and protocol are its folds or repeats
    fit: Fit
    heads: dict[str, Head] = {}
    export: bool = False
    repeat: int = 0  # which training on this split
    rival: Rival | None = None

    @model_validator(mode="after")
    def _only_a_network_is_built_on(self) -> Self:
        if self.is_estimator and (self.heads or self.export):
            raise ValueError("a run with no `candidates` is a scikit-learn estimator, and has no heads or export")
        return self

    @property
    def is_estimator(self) -> bool:
        """Only its predictions are kept. A rival counts as one, whatever it is built with."""
        return bool(self.rival) or not self.fit.candidates

    @property
    def name(self) -> str:
        again = f"-training{self.repeat + 1}" if self.repeat else ""
        return f"{self.fit.protocol}-{self.experiment}-{self.fit.split.index + 1}{again}"

    @property
    def is_tested(self) -> bool:
        return self.fit.split.method != "everyone"

    @property
    def model_name(self) -> str:
        """Of its export's folder in the report."""
        return self.name if self.is_tested else self.experiment

    @property
    def models(self) -> list[str]:
        """Those that have predictions."""
        return ["network", *self.heads, "int8"] if self.export else ["network", *self.heads]

    def again(self, repeat: int) -> "Run":
        """With other initial weights and batch order."""
        fit = self.fit.model_copy(update={"seed": self.fit.seed + repeat * 2**31})  # beyond any `seed` setting
        return self.model_copy(update={"fit": fit, "repeat": repeat})


class Audit(Spec):
    """A check on what an experiment's networks learned. docs/audits.md has the kinds."""

    kind: Literal["by_window", "by_database", "shuffled", "shortcut", "outside", "retrained", "less_data", "in_use"]
    experiment: str
    dataset: str | None = None  # what `outside` and `retrained` use; for `shortcut`, the windows behind an image set
    folds: int | None = None  # only the first so many
    int8: bool = False  # `outside` asks the exported files
    protocol: Protocol = "patient"
    shares: tuple[float, ...] = ()  # of the training samples, for `less_data`
    networks: tuple[str, ...] = ()  # runs, by name, whose int8 files `in_use` runs beside the experiment's own


class Plan(Spec):
    datasets: Mapping[str, DatasetSpec]
    runs: tuple[Run, ...]
    audits: dict[str, Audit] = {}
    repeated: tuple[str, ...] | None = None  # the experiments that the `trainings` setting repeats; None is all
    smaller: tuple[str, ...] = ()  # the experiments that are run below the scale of the study's settings
    weights: dict[str, Weights] = {}  # by their name in `layout.WEIGHTS`
    contested: tuple[str, ...] = ()  # the experiments on whose splits the baseline and any rivals run
    baseline: Literal["on_quantiles", "on_samples"] = "on_quantiles"
    rivals: tuple[Run, ...] = ()  # `whole_plan` fills it
    notices: tuple[str, ...] = ()  # said as the run starts, and on the study's page
    # The rest says what the study's evidence keeps beside predictions, splits and curves.
    keeps_probabilities: bool = True  # areas under curves need them, but they are most of its size
    keeps_header_comments: bool = False
    excerpts: dict[str, tuple[Literal["typical", "first", "raw", "noise", "calibration"], ...]] = {}  # by dataset
    embedded: tuple[str, ...] = ()  # experiments whose first training keeps the features of some test samples

    @property
    def timed(self) -> Run | None:
        """A study's exports share one architecture or nearly so, so one benchmark serves."""
        return next((run for run in self.runs if run.export), None)

    @property
    def every_run(self) -> tuple[Run, ...]:
        return (*self.runs, *self.rivals)

    @property
    def pieces(self) -> list[str]:
        """Of its evidence."""
        names = ["cohort", *(f"runs/{run.name}" for run in self.every_run)]
        names += [f"audits/{name}" for name in self.audits]
        return [*names, "timings"] if self.timed else names

    @property
    def shortcut_dataset(self) -> str | None:
        audit = self.audits.get("shortcut")
        return (audit.dataset or self.audited(audit)[0].fit.dataset) if audit else None

    def windows_behind(self, dataset: str) -> str:
        spec = self.datasets[dataset]
        return spec.of if isinstance(spec, Images) else dataset

    @property
    def outside_windows(self) -> str | None:
        audit = self.audits.get("outside")
        return self.windows_behind(audit.dataset) if audit and audit.dataset else None

    def runs_of(self, experiment: str, protocol: Protocol) -> list[Run]:
        return [run for run in self.every_run if (run.experiment, run.fit.protocol) == (experiment, protocol)]

    def audited(self, audit: Audit) -> list[Run]:
        return [run for run in self.runs_of(audit.experiment, audit.protocol) if not run.repeat][: audit.folds]


def flatten(section: BaseModel, prefix: str = "") -> dict[str, Any]:
    """Values by dotted key."""
    flat = {}
    for name, plain in section.model_dump(mode="json").items():
        value = getattr(section, name)
        flat.update(flatten(value, f"{prefix}{name}.") if isinstance(value, BaseModel) else {prefix + name: plain})
    return flat
