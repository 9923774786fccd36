"""The classes with which a study declares its datasets, splits, models and audits.

A study's `plan` function builds a `Plan` from these specs. They are immutable and hold only data. A workflow stage is
told nothing but its spec, so a change to a spec also decides which stages run again.
"""

from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, model_validator

Protocol = Literal["paper", "patient"]
Optimiser = Literal["adam", "sgdm", "rmsprop"]
Wavelet = Literal["amor", "bump", "morse"]
HeadKind = Literal["svm", "random_forest", "xgboost"]
Interpolation = Literal["polyphase", "linear", "fourier"]
BASELINE = "nearest_neighbour"  # the name of the 1-nearest-neighbour (1-NN) baseline among a study's rivals
HEALTHY = "healthy"  # the label of healthy subjects in an external test, whom a model should predict as normal


class Spec(BaseModel):
    """The base class of every spec. A spec is immutable, and refuses a field that it does not define."""

    # Validators are built on first use, since most jobs need only one or two of these classes.
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)


class Source(Spec):
    """A selection of records from one PhysioNet database.

    The workflow downloads the records that a source selects. `Segments` and `Custom` datasets are made from sources.

    Examples:
        Take the first ten minutes of five healthy subjects:

        >>> from ecgrepro.specs import Source
        >>> healthy = Source(database="nsrdb", label="healthy", records=5, seconds=600)
        >>> healthy.record_count(available=18)
        5

        Take MIT-BIH without its paced records, labelled from the beat annotations:

        >>> unpaced = Source(database="mitdb", exclude=("102", "104", "107", "217"))
        >>> unpaced.admits("102")
        False
    """

    database: str
    """The database's key in `ecgrepro.data.catalogue.DATABASES`, such as `"mitdb"`, `"nsrdb"` or `"ptbdb"`."""
    label: str | None = None
    """The class of every window from these records. `None` labels each window from the beat annotations."""
    diagnosis: str | None = None
    """Take only the records with this diagnosis, such as `"infarction"` in `"ptbdb"`.

    It must be a key of the database's `diagnoses` in the catalogue. `None` takes records with any diagnosis.
    """
    leads: Literal["standard", "both", "first", "second"] | tuple[str, ...] = "standard"
    """The leads to read. Each lead is cut into windows separately, and a record with none of them is left out.

    - `"standard"`: the one lead that the catalogue prefers for the database, such as MLII in `"mitdb"`.
    - `"both"`: the first two channels.
    - `"first"` or `"second"`: that channel alone.
    - A tuple of names, such as `("V1", "V5")`: the leads with these names.
    """
    only: tuple[str, ...] = ()
    """The names of the only records to take. If this is empty, any record may be taken."""
    exclude: tuple[str, ...] = ()
    """The names of records that are never taken, even if `only` lists them."""
    records: int | None = None
    """The largest number of records to take, or `None` for all.

    The choice is random, follows `seed`, and takes one record of every subject before a second of any.
    """
    seconds: float | None = None
    """Use only this many seconds from the start of each record. `None` uses whole records."""
    min_samples: int = 0
    """Leave out records with fewer samples than this, at their own sampling rate."""
    min_seconds: float = 0
    """Leave out records that are shorter than this many seconds."""
    enough_seconds: float = 0
    """Where `records` leaves a choice, prefer records that are at least this many seconds long."""
    optional: bool = False
    """Whether the study can do without these records.

    A dataset whose sources are all optional may have one class or be empty, which is otherwise an error. An optional
    source with no `label` also passes over records that have no annotation file.
    """
    seed: int = 0
    """The seed for the random choice of `records`."""

    def admits(self, record: str) -> bool:
        """Return whether `only` and `exclude` allow a record.

        Args:
            record: The record's name, such as `"100"`.

        Returns:
            `True` if the record may be taken. Its diagnosis, leads and length are not checked.
        """
        return record not in self.exclude and (not self.only or record in self.only)

    def record_count(self, available: int) -> int:
        """Return how many records this source is expected to take.

        Args:
            available: The number of records in the database, or the number with the source's diagnosis.

        Returns:
            The number that remains once `only`, `exclude` and `records` are applied.
        """
        admitted = len(set(self.only) - set(self.exclude)) if self.only else available - len(self.exclude)
        return max(0, min(admitted, available, self.records or available))


class Segments(Spec):
    """A dataset of labelled, fixed-length windows of single-lead ECG.

    Each lead of each source record is resampled, cut into windows that avoid faulty signal, and preprocessed one window
    at a time.

    Examples:
        Take 100 random two-second windows from each record of two databases:

        >>> from ecgrepro.specs import Segments, Source
        >>> windows = Segments(
        ...     sources=(Source(database="nsrdb", label="healthy"), Source(database="chfdb", label="heart_failure")),
        ...     classes=("healthy", "heart_failure"),
        ...     rate=250,
        ...     length=500,
        ...     prepare="zscore",
        ...     per_signal=100,
        ...     pick="random",
        ... )
        >>> windows.length / windows.rate
        2.0
    """

    sources: tuple[Source, ...]
    """The records to cut into windows."""
    classes: tuple[str, ...]
    """The class names, in the order of a model's outputs. A window with any other label is left out.

    Beat annotations give the AAMI classes `"N"`, `"S"`, `"V"`, `"F"` and `"Q"`.
    """
    rate: int | None
    """The sampling rate in Hz to which every record is resampled. `None` keeps each record's own rate."""
    length: int
    """The length of a window, in samples after resampling."""
    prepare: Literal["zscore", "minmax", "median", "filter_chain", "narrow_zscore"]
    """The preprocessing of each window.

    - `"zscore"`: subtract the mean, and divide by the standard deviation.
    - `"minmax"`: scale to the range 0 to 1.
    - `"median"`: subtract the median. The window stays in mV.
    - `"filter_chain"`: apply wavelet drift removal, a 50 Hz canceller, a Butterworth low-pass filter and Savitzky-Golay
      smoothing, as Bassiouni et al. do. The window stays in mV.
    - `"narrow_zscore"`: remove everything above 35 Hz, so that all devices have the same bandwidth, then z-score.
    """
    interpolation: Interpolation = "polyphase"
    """The resampling method.

    - `"polyphase"`: polyphase filtering, by `scipy.signal.resample_poly`.
    - `"linear"`: linear interpolation, with no anti-aliasing filter.
    - `"fourier"`: Fourier interpolation, by `scipy.signal.resample`.
    """
    placing: Literal["consecutive", "beat"] = "consecutive"
    """Where the windows lie in a record.

    - `"consecutive"`: end to end. If the source has no `label`, a window gets the commonest class among its beats.
    - `"beat"`: centred on each beat. If the source has no `label`, the annotations give the beats and their classes.
      Otherwise the Pan-Tompkins detector finds the beats.
    """
    symbols: dict[str, str] = {}
    """The class of any annotation symbol that should not get its AAMI class, such as `{"e": "S"}`."""
    quality_test: bool = True
    """Whether windows avoid flat signal, saturation and calibration pulses. They always avoid missing samples."""
    per_signal: int | None = None
    """The largest number of windows to take from each lead of a record, or `None` for all."""
    pick: Literal["first", "random"] = "first"
    """Which windows `per_signal` keeps: the earliest (`"first"`), or a choice that follows `seed` (`"random"`)."""
    test_on_all_leads: bool = True
    """Whether every lead is scored. If `False`, all leads train, but only the standard lead validates and tests."""
    seed: int = 0
    """The seed for `pick="random"`."""


class Images(Spec):
    """A dataset with a time-frequency image of every window in another dataset.

    The images are square and RGB, and pass through JPEG compression. They keep their windows' labels and subjects.

    Examples:
        Draw Morlet scalograms of the dataset that the plan names `"windows"`:

        >>> from ecgrepro.specs import Images
        >>> scalograms = Images(of="windows", transform="amor")
        >>> scalograms.size
        227
    """

    of: str
    """The name of the dataset of windows, as a key of `Plan.datasets`."""
    transform: Wavelet | Literal["stft"]
    """The time-frequency transform.

    - `"amor"`: a scalogram with the analytic Morlet wavelet.
    - `"bump"`: a scalogram with the bump wavelet.
    - `"morse"`: a scalogram with the generalised Morse wavelet.
    - `"stft"`: a spectrogram, from the short-time Fourier transform.
    """
    size: int = 227
    """The width and height of an image, in pixels."""
    stft_window: int | None = None
    """The length in samples of the Kaiser window for `"stft"`. `None` means 64. Wavelets ignore this field."""


class Noisy(Spec):
    """A copy of a dataset of windows, with noise added to a share of them.

    The noisy windows are chosen at random, and are divided equally among four kinds of noise: baseline wander, mains
    hum, muscle noise and electrode motion. Each noisy window then has its median subtracted, so the original dataset
    should use `prepare="median"`.

    Examples:
        Add synthetic noise at 6 dB to a fifth of the dataset that the plan names `"windows"`:

        >>> from ecgrepro.specs import Noisy
        >>> noisy = Noisy(of="windows", percent=20, snr_db=6, recorded=False, seed=0)
    """

    of: str
    """The name of the dataset of clean windows, as a key of `Plan.datasets`."""
    percent: int
    """The percentage of windows that get noise, from 0 to 100."""
    snr_db: float
    """The signal-to-noise ratio of each noisy window, in dB. At 0 dB the noise has the same variance as the ECG."""
    recorded: bool
    """Whether to take noise from the MIT-BIH Noise Stress Test Database (nstdb), in place of synthetic noise.

    Mains hum is always synthetic, since nstdb has no recording of it.
    """
    seed: int
    """The seed for the choice of windows and for the noise."""


class Custom(Spec):
    """A dataset that is made by a function of the study's choice.

    The function can read PhysioNet records, another dataset, plain files and trained networks, in any combination.

    Examples:
        Remove everything above 45 Hz from the dataset that the plan names `"windows"`:

        >>> from ecgrepro.specs import Custom
        >>> band_limited = Custom(
        ...     maker="ecgrepro.data.datasets.band_limited:narrow", of="windows", options={"hertz": 45}
        ... )
    """

    maker: str
    """The function, as `"module:function"`. It is called as `function(spec, inputs, output)`.

    `spec` is this object, and `inputs` holds the paths that the fields below ask for. The function must write the
    dataset to the path `output`, with `ecgrepro.data.datasets.dataset.write_dataset`.
    """
    sources: tuple[Source, ...] = ()
    """Records to download first. `inputs["manifest"]` is then the path of the JSON file that lists them."""
    of: str | None = None
    """The name of another dataset to make first. `inputs["segments"]` is then its path."""
    files: tuple[str, ...] = ()
    """The paths of files that the function reads, given as `inputs["files"]`. A change in one remakes the dataset."""
    networks: tuple[str, ...] = ()
    """The `Run.name` of each exported run to train first. `inputs["networks"]` then lists their int8 files."""
    options: dict[str, Any] = {}
    """Any other values for the function, which reads them from `spec.options`. They must be serialisable as JSON."""


DatasetSpec = Segments | Images | Noisy | Custom


class Split(Spec):
    """One division of a dataset into training, validation and test parts.

    The test part is chosen first, by `method`. The validation part is then taken from what remains. A `Split` is a
    single fold or repeat, so a cross-validation needs one for each `index`.

    Examples:
        Declare a patient-wise five-fold cross-validation, which validates on a quarter of each fold's other subjects:

        >>> from ecgrepro.specs import Split
        >>> folds = [Split(method="subject_folds", folds=5, index=index, validation=0.25, seed=0) for index in range(5)]
        >>> folds[0].divides_windows
        False

        A random 80:20 split of windows can put one patient on both sides:

        >>> Split(method="random_windows", test=0.2, seed=0).divides_windows
        True
    """

    method: Literal[
        "random_windows",
        "window_folds",
        "random_subjects",
        "subject_folds",
        "fixed_records",
        "given_folds",
        "given_parts",
        "everyone",
    ]
    """How the test part is chosen.

    - `"random_windows"`: random windows, stratified by class. `test` or `test_counts` gives their number.
    - `"window_folds"`: fold `index` of `folds` folds of windows, stratified by class.
    - `"random_subjects"`: a random share `test` of the subjects, stratified by class.
    - `"subject_folds"`: fold `index` of `folds` folds of subjects, stratified by class.
    - `"fixed_records"`: the records in `test_records`. Training uses those in `train_records`.
    - `"given_folds"`: the rows whose `fold` column in the dataset equals `index`.
    - `"given_parts"`: the rows whose `split` column in the dataset is `test`. Training uses those marked `train`. Those
      marked `validation` are the validation part if `validation` is 0, and are otherwise unused.
    - `"everyone"`: no test or validation part. This trains a final model on all the data.

    The first two methods ignore who the subjects are, so they suit only the `"paper"` protocol.
    """
    seed: int
    """The seed for every random choice in the split. The folds of one cross-validation must share a seed."""
    index: int = 0
    """The number of this fold, or of this repeat of a random split, counted from 0."""
    folds: int = 0
    """The number of folds in the cross-validation, whose test predictions are pooled, or 0 for any other split."""
    test: float = 0.2
    """The size of the test part for `"random_windows"` and `"random_subjects"`, as a share between 0 and 1.

    For `"random_windows"`, a value of 1 or more is a number of windows, which is capped at a quarter of the dataset.
    """
    validation: float = 0
    """The share of the data outside the test part that is held out for validation, or 0 for none.

    It is a share of windows if `divides_windows` is true, and otherwise a share of subjects.
    """
    validation_class: str | None = None
    """Validate on this class only, and train on the rest. Use it where other classes have no subjects to spare."""
    oversample: Literal["no", "before_validation", "training_only", "each_part"] = "no"
    """Whether and when to balance the classes, by repeating random windows of the smaller ones.

    - `"no"`: never.
    - `"before_validation"`: before the validation part is held out. In a split of windows, copies of one window can
      then be in both the training and the validation part.
    - `"training_only"`: in the training part only.
    - `"each_part"`: in the training and validation parts separately, so that they share no copies.

    The test part is never oversampled.
    """
    train_records: tuple[str, ...] = ()
    """The records to train and validate on, for `"fixed_records"`.

    For `"subject_folds"`, these are the only records that the folds use. If there are none, the folds use all.
    """
    test_records: tuple[str, ...] = ()
    """The records to test on, for `"fixed_records"`.

    A record whose subject is also in `train_records` goes into a separate part, `overlap`, and not into the test part.
    """
    test_counts: tuple[tuple[str, int], ...] = ()
    """Pairs of a class and its number of test windows, for `"random_windows"`, in place of `test`.

    List every class. Each number is capped at 40% of the class's windows.
    """
    learned_shares: tuple[tuple[str, float], ...] = ()
    """Pairs of a class and the share of its windows to train and validate on. This needs `test_counts`.

    These windows are drawn with no regard to the test part, so the two overlap. That serves to reproduce a leak.
    """
    by_window: bool = False
    """Whether the parts that the dataset gives (`"given_parts"`, `"given_folds"`) divide windows and not subjects."""

    @property
    def divides_windows(self) -> bool:
        """Whether the split assigns single windows to its parts, so that one subject can be in several parts."""
        return self.by_window or self.method in ("random_windows", "window_folds")


class Network(Spec):
    """The function that builds a model, with its options and any pretrained weights.

    Examples:
        >>> from ecgrepro.specs import Network
        >>> ours = Network(builder="ecgrepro.models.networks.gabor:cnn", options={"dropout": 0.3})

        Name the function `small_cnn` in a file `mine.py` beside `config.yaml`:

        >>> mine = Network(builder="mine:small_cnn")
    """

    builder: str
    """The function, as `"module:function"`. It is called as `function(shape, classes, **options)`.

    `shape` is that of one input: `(samples, 1)` for a window, or `(height, width, 3)` for an image. `classes` is the
    number of classes. The function returns a Keras model whose outputs are class probabilities, or a scikit-learn
    estimator if the `Fit` has no `candidates`.
    """
    options: dict[str, float] = {}
    """Numeric keyword arguments for the builder."""
    weights: str | None = None
    """The path of an `.npz` file of pretrained weights, or `None` to train from scratch.

    The file holds `<layer>/kernel` and `<layer>/bias` for every `Conv2D` and `Dense` layer, except the layer named
    `classifier`.
    """


class Weights(Spec):
    """The location of a network's published weights, which a job converts to the file that `Network.weights` names."""

    network: Literal["squeezenet", "alexnet"]
    place: str  # a folder or URL for SqueezeNet, or a file for AlexNet


class Training(Spec):
    """The hyperparameters with which a Keras network is trained, by minimising cross-entropy.

    Examples:
        Train with Adam and balanced class weights, and stop once validation loss has not improved for five epochs:

        >>> from ecgrepro.specs import Training
        >>> training = Training(epochs=50, batch_size=64, patience=5, class_weights=1)
        >>> training.optimiser
        'adam'
    """

    epochs: int
    """The number of epochs. With `patience`, training may stop sooner."""
    batch_size: int
    """The number of windows or images in each step."""
    optimiser: Optimiser = "adam"
    """The optimiser: Adam (`"adam"`), stochastic gradient descent with momentum (`"sgdm"`) or RMSprop (`"rmsprop"`).

    A model that its builder has already compiled keeps its own optimiser and learning rate.
    """
    learning_rate: float = 0.001
    """The learning rate at the start of training."""
    momentum: float = 0.9
    """The momentum of `"sgdm"`. The other optimisers ignore it."""
    decay: tuple[float, int] | None = None
    """A pair `(factor, steps)` that multiplies the learning rate by `factor` after every `steps` batches.

    `None` keeps the rate constant.
    """
    l2: float = 0
    """The L2 penalty on kernel weights. As in MATLAB, each weight `w` adds `l2 * w**2 / 2` to the loss."""
    patience: int | None = None
    """Stop after this many epochs without a lower validation loss, and keep the best epoch's weights.

    With `None`, or with no validation part, all epochs are run and the last is kept.
    """
    epoch_size: int | None = None
    """The number of training windows to draw at random for each epoch, or `None` for all.

    If this is set, each epoch is validated on at most a third as many windows.
    """
    class_weights: float = 0
    """The power to which the balancing class weights are raised in the loss.

    At 0 every window counts equally. At 1 every class counts equally. Values in between balance the classes partly.
    """
    false_alarms: float | None = None
    """A target false positive rate between 0 and 1, from which a two-class model's decision threshold is set.

    After training, the threshold is moved so that this share of the first class's validation subjects is predicted as
    the second class, in the database where that happens most. A subject is judged by their median window. Only
    databases with at least 50 such subjects count. With no such database, or with `None`, the threshold stays at 0.5.
    """
    specificity: tuple[str, float] | None = None
    """A class and a specificity in percent, such as `("AF", 95)`, at which the network's decision is fixed.

    After training, the odds of that class are scaled until it is predicted for no more than the remaining share of the
    other classes' validation windows. The saved model and its exports include the change.
    """


class Fit(Spec):
    """Everything that determines one trained model: its data, split, architecture, hyperparameters and seed.

    Examples:
        >>> from ecgrepro.specs import Fit, Network, Split, Training
        >>> fit = Fit(
        ...     dataset="windows",
        ...     protocol="patient",
        ...     split=Split(method="subject_folds", folds=5, index=0, validation=0.25, seed=0),
        ...     network=Network(builder="ecgrepro.models.networks.heart_failure:cnn"),
        ...     candidates=(Training(epochs=30, batch_size=64), Training(epochs=30, batch_size=128)),
        ...     features=("features",),
        ...     seed=0,
        ... )
    """

    dataset: str
    """The name of the dataset to train and test on, as a key of `Plan.datasets`."""
    protocol: Protocol
    """The evaluation protocol under which the scores are reported.

    - `"paper"`: the split as a paper published it, including any leak.
    - `"patient"`: a patient-wise split. The job fails if a subject is in more than one of the training, validation and
      test parts.
    """
    split: Split
    """The division of the dataset into training, validation and test parts."""
    network: Network
    """The model to build."""
    candidates: tuple[Training, ...] = ()
    """The sets of hyperparameters to try. Each is trained, and the one with the best validation accuracy is kept.

    More than one candidate needs a split with a validation part. With none, `network` must build a scikit-learn
    estimator.
    """
    features: tuple[str, ...] = ()
    """The names of the layers whose outputs are stored, for heads and figures."""
    threads: int = 1
    """The number of CPU threads for training. Results repeat bit for bit only with the same number."""
    seed: int
    """The seed for the initial weights and the batch order. It is combined with `split.index`, so folds differ."""


class Head(Spec):
    """A classical classifier that is fitted on the outputs of one layer of a trained network, as in a CNN-SVM.

    `StudySettings.make_heads` builds the heads that a user's settings ask for.

    Examples:
        >>> from ecgrepro.specs import Head
        >>> svm = Head(kind="svm", layer="features", grid={"c": (1, 10), "gamma": (0.1, 1)}, seed=0)
        >>> forest = Head(kind="random_forest", layer="features", max_windows=5000, seed=0)
    """

    kind: HeadKind
    """The classifier.

    - `"svm"`: a support vector machine with an RBF kernel and balanced class weights, on standardised features.
    - `"random_forest"`: a random forest of 100 trees, with balanced class weights.
    - `"xgboost"`: gradient-boosted trees, with XGBoost's default settings.
    """
    layer: str
    """The name of a layer in `Fit.features`, or `"input"` to fit on the flattened windows or images themselves."""
    grid: dict[str, tuple[float, ...]] = {}
    """The hyperparameter values to search. `"svm"` needs both `c` and `gamma`, and the other kinds take none.

    `gamma` is in units of 1 / number of features. The values with the best accuracy on the validation part are kept. If
    there is no validation part, a three-fold cross-validation within the training part chooses them.
    """
    max_windows: int | None = None
    """The largest number of random windows to fit on, and to validate on. `None` uses all."""
    resplit: Split | None = None
    """A separate split for the head, or `None` to use the network's split.

    With a separate split, the head can be tested on windows that trained the network. That serves to reproduce a leak,
    and the `"patient"` protocol refuses it.
    """
    seed: int
    """The seed for the choice of windows, the folds of the search and the classifier."""


class Rival(Spec):
    """The details of a run that is compared with one of the study's own: the 1-NN baseline, or a user's model."""

    name: str
    of: str  # the experiment whose splits it shares
    outside: str | None = None  # the name of a dataset from external databases, on which it is also tested


class Run(Spec):
    """One training run: a model fitted on one split, with any heads and int8 export that are made from it.

    Raises:
        pydantic.ValidationError: If a scikit-learn estimator or a rival is given `heads` or `export`.

    Examples:
        >>> from ecgrepro.specs import Fit, Network, Run, Split, Training
        >>> fit = Fit(
        ...     dataset="windows",
        ...     protocol="patient",
        ...     split=Split(method="subject_folds", folds=5, index=0, seed=0),
        ...     network=Network(builder="ecgrepro.models.networks.heart_failure:cnn"),
        ...     candidates=(Training(epochs=30, batch_size=64),),
        ...     seed=0,
        ... )
        >>> run = Run(experiment="cnn", fit=fit, export=True)
        >>> run.name
        'patient-cnn-1'
        >>> run.models
        ['network', 'int8']
        >>> run.again(1).name
        'patient-cnn-1-training2'
    """

    experiment: str
    """The experiment's name. Runs that share an experiment and a protocol are scored together, as folds or repeats."""
    fit: Fit
    """The model to train, with its data and split."""
    heads: dict[str, Head] = {}
    """The classifiers to fit on the trained network's features, keyed by the name under which each is scored."""
    export: bool = False
    """Whether to convert the network to an int8 TensorFlow Lite file, and score that file too."""
    repeat: int = 0
    """The number of this training run among those on the same split, counted from 0. `again` sets it."""
    rival: Rival | None = None
    """The details of the comparison, if this run is the 1-NN baseline or a user's model. The workflow sets it."""

    @model_validator(mode="after")
    def _check_heads_and_export(self) -> Self:
        if self.is_estimator and (self.heads or self.export):
            raise ValueError("a run with no `candidates` is a scikit-learn estimator, and has no heads or export")
        for name, head in self.heads.items():
            if head.layer not in ("input", *self.fit.features):
                raise ValueError(f"the head {name} reads the layer {head.layer}, so add that to `Fit.features`")
            if head.kind == "svm" and not {"c", "gamma"} <= head.grid.keys():
                raise ValueError(f"the head {name} is an SVM, so give its `grid` values for `c` and `gamma`")
        return self

    @property
    def is_estimator(self) -> bool:
        """Whether only the run's predictions are kept, as for a scikit-learn estimator or a rival of any kind."""
        return bool(self.rival) or not self.fit.candidates

    @property
    def name(self) -> str:
        """The run's name in paths, made of its protocol, experiment, split number and any repeat number."""
        again = f"-training{self.repeat + 1}" if self.repeat else ""
        return f"{self.fit.protocol}-{self.experiment}-{self.fit.split.index + 1}{again}"

    @property
    def is_tested(self) -> bool:
        """Whether the run has a test part. A final model that trains on all the data has none."""
        return self.fit.split.method != "everyone"

    @property
    def model_name(self) -> str:
        """The name of the folder that holds the run's exported model in the report."""
        return self.name if self.is_tested else self.experiment

    @property
    def models(self) -> list[str]:
        """The names of the models that have predictions: `"network"`, each head, and `"int8"` if it is exported."""
        return ["network", *self.heads, "int8"] if self.export else ["network", *self.heads]

    def again(self, repeat: int) -> "Run":
        """Return a repeat of this run on the same split, with other initial weights and another batch order.

        Args:
            repeat: The number of the repeat. The original run is number 0.

        Returns:
            A copy of the run with that `repeat`, and with a seed that is derived from it.
        """
        fit = self.fit.model_copy(update={"seed": self.fit.seed + repeat * 2**31})  # above any `seed` setting
        return self.model_copy(update={"fit": fit, "repeat": repeat})


class Audit(Spec):
    """A check on whether an experiment's networks learned the diagnosis, or only the patient or recording device.

    `ecgrepro.studies.audits.audits_of` declares the usual audits, and docs/audits.md explains their limits.

    Examples:
        Test the networks of the experiment `"cnn"` on the dataset that the plan names `"outside"`:

        >>> from ecgrepro.specs import Audit
        >>> external_test = Audit(kind="outside", experiment="cnn", dataset="outside")

        Train its first two folds again, on a quarter and on half of their training data:

        >>> data_curve = Audit(kind="less_data", experiment="cnn", folds=2, shares=(0.25, 0.5))
    """

    kind: Literal["by_window", "by_database", "shuffled", "shortcut", "outside", "retrained", "less_data", "in_use"]
    """The check to run.

    - `"by_window"`: train again on one random 80:20 split of windows, to show how much such a split inflates the score.
    - `"by_database"`: for each class that comes from several databases, train again without each database in turn, and
      test on all of that database's windows of the class.
    - `"shuffled"`: train again with the labels shuffled between patients, on a split of windows and on the experiment's
      own splits. A score above chance shows that the network recognises patients.
    - `"shortcut"`: train a small random forest on acquisition features alone (mains hum, noise floor, bandwidth and
      quantization step). A high score shows that the recording device gives the class away.
    - `"outside"`: test the trained networks on `dataset`, leaving out subjects whom they trained or validated on. This
      is the external test.
    - `"retrained"`: train and test again on `dataset`, with the same split settings.
    - `"less_data"`: train again on each of `shares` of the training samples, for a curve of score against data.
    - `"in_use"`: run the `rhythm` study's four int8 networks together on whole recordings, as `ecgrepro predict` does.
    """
    experiment: str
    """The `Run.experiment` to audit. Only the first training run on each of its splits is used."""
    dataset: str | None = None
    """The name of a second dataset, as a key of `Plan.datasets`.

    `"outside"` tests on it, `"retrained"` trains on it, and `"in_use"` reads the recordings of its sources. If the
    network reads images, `"shortcut"` needs the dataset of windows from which they were drawn.
    """
    folds: int | None = None
    """Audit only this many of the experiment's folds or splits, from the first. `None` audits all."""
    int8: bool = False
    """Whether `"outside"` tests the int8 exports in place of the float networks. The runs must then be exported."""
    protocol: Protocol = "patient"
    """The protocol of the runs to audit: `"patient"` or `"paper"`."""
    shares: tuple[float, ...] = ()
    """The shares of the training samples for `"less_data"`, each between 0 and 1."""
    networks: tuple[str, ...] = ()
    """The `Run.name` of each other exported network that `"in_use"` runs beside the experiment's own."""


class Plan(Spec):
    """All that a study computes: its datasets, training runs and audits, and what to keep for its report.

    A study's `plan(settings, seed)` function returns a `Plan`, from which the workflow derives every job. The report is
    built from the study's evidence, which always holds the predictions, splits and learning curves. The last four
    fields say what else the evidence holds.

    Examples:
        >>> from ecgrepro.specs import Fit, Network, Plan, Run, Segments, Source, Split, Training
        >>> windows = Segments(
        ...     sources=(Source(database="nsrdb", label="healthy"), Source(database="chfdb", label="heart_failure")),
        ...     classes=("healthy", "heart_failure"),
        ...     rate=250,
        ...     length=500,
        ...     prepare="zscore",
        ... )
        >>> fits = [
        ...     Fit(
        ...         dataset="windows",
        ...         protocol="patient",
        ...         split=Split(method="subject_folds", folds=2, index=index, seed=0),
        ...         network=Network(builder="ecgrepro.models.networks.heart_failure:cnn"),
        ...         candidates=(Training(epochs=5, batch_size=64),),
        ...         seed=0,
        ...     )
        ...     for index in range(2)
        ... ]
        >>> runs = [Run(experiment="cnn", fit=fit) for fit in fits]
        >>> plan = Plan(datasets={"windows": windows}, runs=runs, contested=("cnn",))
        >>> [run.name for run in plan.runs_of("cnn", "patient")]
        ['patient-cnn-1', 'patient-cnn-2']
    """

    datasets: Mapping[str, DatasetSpec]
    """The datasets to make, keyed by the names that other specs use for them."""
    runs: tuple[Run, ...]
    """The training runs, each with a different `Run.name`. A study with no runs is left out of the workflow."""
    audits: dict[str, Audit] = {}
    """The audits, by name. The report looks them up by the names that `audits_of` gives them."""
    repeated: tuple[str, ...] | None = None
    """The experiments that the `trainings` setting repeats with other seeds. `None` means all of them."""
    smaller: tuple[str, ...] = ()
    """The experiments that run at a smaller scale than the study's settings state. The report marks their scores."""
    weights: dict[str, Weights] = {}
    """Published weights to convert before training, by name. Each is written to `data/weights/<name>.npz`."""
    contested: tuple[str, ...] = ()
    """The experiments on whose splits the 1-NN baseline, and any models in the `rivals` setting, are also run."""
    baseline: Literal["on_quantiles", "on_samples"] = "on_quantiles"
    """The features by which the 1-nearest-neighbour (1-NN) baseline compares windows.

    - `"on_quantiles"`: 45 summary features, which are 15 quantiles each of the samples and of their first and second
      differences.
    - `"on_samples"`: the samples themselves. This suits beat-centred windows, whose samples line up.
    """
    rivals: tuple[Run, ...] = ()
    """The runs of the baseline and of the user's models. The workflow fills this field from `contested`."""
    notices: tuple[str, ...] = ()
    """Messages to print when the run starts, and to show on the study's page."""
    keeps_probabilities: bool = True
    """Whether the evidence keeps class probabilities. Areas under curves need them, but they are most of its size."""
    keeps_header_comments: bool = False
    """Whether the evidence keeps the comments in each record's WFDB header, which often give age and sex."""
    excerpts: dict[str, tuple[Literal["typical", "first", "raw", "noise", "calibration"], ...]] = {}
    """The pieces of signal that the evidence keeps for figures, keyed by the name of their dataset.

    - `"typical"`: one representative window or image of each class.
    - `"first"`: the dataset's first window or image.
    - `"raw"`: eight seconds of the unprocessed recording, from the start of each representative window.
    - `"noise"`: for a `Noisy` dataset, one window with each kind of noise, and the same window without it.
    - `"calibration"`: the share of each window that holds calibration pulses, and a few such windows.
    """
    embedded: tuple[str, ...] = ()
    """The experiments whose first training run keeps the features of some test samples, as for a t-SNE plot.

    The features are the outputs of the first layer that `Fit.features` names.
    """

    @property
    def timed(self) -> Run | None:
        """The first exported run, whose inference time is measured, or `None` if no run is exported.

        A study's exports have the same architecture or nearly so, so one benchmark serves for all.
        """
        return next((run for run in self.runs if run.export), None)

    @property
    def every_run(self) -> tuple[Run, ...]:
        """The study's own runs, followed by those of the baseline and the user's models."""
        return (*self.runs, *self.rivals)

    @property
    def pieces(self) -> list[str]:
        """The names of the files in the study's evidence: the cohort, each run, each audit and any timings."""
        names = ["cohort", *(f"runs/{run.name}" for run in self.every_run)]
        names += [f"audits/{name}" for name in self.audits]
        return [*names, "timings"] if self.timed else names

    @property
    def shortcut_dataset(self) -> str | None:
        """The name of the dataset that the audit named `"shortcut"` reads, or `None` if there is no such audit."""
        audit = self.audits.get("shortcut")
        return (audit.dataset or self.audited(audit)[0].fit.dataset) if audit else None

    def windows_behind(self, dataset: str) -> str:
        """Return the name of the dataset of windows on which a dataset is based.

        Args:
            dataset: A key of `datasets`.

        Returns:
            For `Images`, the name of the dataset from which they are drawn. For any other kind, `dataset` itself.
        """
        spec = self.datasets[dataset]
        return spec.of if isinstance(spec, Images) else dataset

    @property
    def outside_windows(self) -> str | None:
        """The name of the dataset of windows for the audit named `"outside"`, or `None` if there is no such audit."""
        audit = self.audits.get("outside")
        return self.windows_behind(audit.dataset) if audit and audit.dataset else None

    def runs_of(self, experiment: str, protocol: Protocol) -> list[Run]:
        """Return the runs of one experiment under one protocol.

        Args:
            experiment: The `Run.experiment` to look for, which may be that of a rival.
            protocol: `"paper"` or `"patient"`.

        Returns:
            The folds and repeats, in the plan's order. The list is empty if there are none.
        """
        return [run for run in self.every_run if (run.experiment, run.fit.protocol) == (experiment, protocol)]

    def audited(self, audit: Audit) -> list[Run]:
        """Return the runs that an audit examines.

        Args:
            audit: The audit, which names an experiment and a protocol.

        Returns:
            The first training run on each of the experiment's splits, up to `audit.folds` of them.
        """
        return [run for run in self.runs_of(audit.experiment, audit.protocol) if not run.repeat][: audit.folds]


def flatten(section: BaseModel, prefix: str = "") -> dict[str, Any]:
    """Return the values of nested settings in one dictionary, with dotted keys such as `heart_failure.svm.c`."""
    flat = {}
    for name, plain in section.model_dump(mode="json").items():
        value = getattr(section, name)
        flat.update(flatten(value, f"{prefix}{name}.") if isinstance(value, BaseModel) else {prefix + name: plain})
    return flat
