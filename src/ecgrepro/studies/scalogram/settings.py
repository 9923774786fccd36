"""The settings of the scalogram study."""

from pathlib import Path
from typing import Annotated, Literal, Self, get_args

from pydantic import DirectoryPath, Field, FilePath, NonNegativeInt, PositiveFloat, PositiveInt, model_validator

from ecgrepro.core.layout import WEIGHTS, Layout
from ecgrepro.data.catalogue import folder_of
from ecgrepro.data.physionet import location
from ecgrepro.specs import HeadKind, Optimiser, Wavelet
from ecgrepro.studies.settings import Choices, Distinct, Folds, StudySettings

Architecture = Literal["cnn", "alexnet", "squeezenet"]
WAVELETS: tuple[Wavelet, ...] = get_args(Wavelet)
LENGTHS = (360, 500, 1000)
FULL_SIZE = 227
PUBLIC_SQUEEZENET = (
    "https://raw.githubusercontent.com/nihui/ncnn-assets/9489f876aebdaa846af3786f70ea5da6be198243/models"
)
# These are the network settings of the `laptop` preset.
SMALL = {"image_size": 113, "width": 0.125, "baseline_width": 0.25, "batch_size": 16, "optimiser": "adam"}
SMALL |= {"learning_rate": 0.0005, "epochs": 20, "baseline_epochs": 50}


class Settings(StudySettings):
    """The settings of the scalogram study."""

    records: Annotated[int, Field(ge=3)] | None = None
    """`null` takes the 90 signals of the MATLAB tutorial that the paper very likely followed, with nothing left out.
    A number takes both leads of so many records a class, chosen by the seed, without their calibration pulses."""
    windows: Annotated[int, Field(ge=2)] = 10
    """Consecutive windows from each lead."""
    image_size: Annotated[int, Field(ge=67, le=227)] = 227
    """Pixels a side."""
    spread: bool = True
    """Also train on windows drawn from each record's first 30 minutes, not only from its start."""
    stft_window: Annotated[int, Field(ge=8, le=250)] = 64
    """Samples in the STFT's Kaiser window."""
    width: Annotated[float, Field(gt=0, le=1)] = 1
    """Scales the filters and units of the paper's CNN."""
    baseline_width: Annotated[float, Field(gt=0, le=1)] = 1
    """The same for AlexNet and SqueezeNet, unless they have published weights."""
    wavelets: Choices[Wavelet] = list(WAVELETS)
    """Wavelets in the grid."""
    lengths: Choices[int] = list(LENGTHS)
    """Window lengths in the grid, from 360, 500 and 1000."""
    networks: Choices[Architecture] = list(get_args(Architecture))
    """Networks in the grid."""
    repeats: PositiveInt = 5
    """Random 80:20 splits, for CWT and for STFT."""
    repeats_70_30: NonNegativeInt = 5
    """Random 70:30 splits, for CWT and for STFT."""
    cwt_folds: Distinct[Folds] = [5, 10]
    """Cross-validations over CWT images."""
    stft_folds: Distinct[Folds] = [5, 10]
    """Cross-validations over STFT images."""
    patient_folds: Folds = 5
    """Folds of subjects under `patient`."""
    epochs: PositiveInt = 30
    """Passes over the training images. The paper gives none; this is MATLAB's default."""
    baseline_epochs: PositiveInt = 30
    """The same for AlexNet and SqueezeNet from scratch, which learn more slowly."""
    batch_size: PositiveInt = 32
    """Images a step. The paper gives none."""
    optimiser: Optimiser = "sgdm"
    """`sgdm` has momentum 0.95."""
    learning_rate: PositiveFloat = 0.0001
    """Constant throughout."""
    alexnet_weights: FilePath | None = None
    """Pretrained weights, as torchvision's `.pth` or an `.npz`. Without them AlexNet trains from scratch."""
    squeezenet_weights: FilePath | None = None
    """Pretrained weights as an `.npz`, in place of the published ones."""
    squeezenet_from: Annotated[str, Field(min_length=1)] | None = "auto"
    """Where its published weights are: `public`, a folder or a URL. `null` trains from scratch. `auto` is `public`
    when the data comes from PhysioNet itself, else the mirror folder's `squeezenet/` if it has one."""
    pretrained_epochs: PositiveInt = 30
    """Passes for a network with published weights, which always has full width and the paper's optimiser."""
    ptb: bool = True
    """Also train the CNN on PTB, healthy against infarction. Left out if the mirror folder has no PTB."""
    ptb_records: Annotated[int, Field(ge=3)] | None = None
    """PTB records a class; `null` takes all."""
    image_folders: dict[Annotated[str, Field(pattern=r"^[a-z0-9_]+$")], DirectoryPath] = {}
    """More sets to train the CNN on, as `name: folder`. `cifar_10` and `brain_ct` fill the paper's rows."""
    folder_images: Annotated[int, Field(ge=2)] | None = None
    """At most so many pictures of a class to train on, and as many to test on."""
    folder_image_size: Annotated[int, Field(ge=67, le=227)] = 227
    """Pixels a side for those pictures."""
    small_side_grids: bool = False
    """Train as preset `laptop` does, but for the 80:20 splits of the CNN, the STFT and a pretrained rival."""
    heads: Distinct[HeadKind] = ["svm"]

    @model_validator(mode="after")
    def _lengths_are_the_papers(self) -> Self:
        if not set(self.lengths) <= set(LENGTHS):
            raise ValueError(f"`lengths` takes values from {list(LENGTHS)}")
        return self

    @model_validator(mode="after")
    def _weights_can_be_used(self) -> Self:
        if self.torchvision_alexnet and "alexnet" in self.networks and self.side.image_size != FULL_SIZE:
            raise ValueError(f"`alexnet_weights` needs `image_size: {FULL_SIZE}` and `small_side_grids: false`")
        if self.squeezenet_from and self.squeezenet_from != location.without_password(self.squeezenet_from):
            raise ValueError("reports show `squeezenet_from`, so put its password in ~/.netrc")
        return self

    @property
    def torchvision_alexnet(self) -> bool:
        """Whether `alexnet_weights` names a PyTorch file, which needs torchvision's variant of AlexNet."""
        return bool(self.alexnet_weights and self.alexnet_weights.suffix.lower() in (".pth", ".pt"))

    @property
    def side(self) -> Self:
        """The settings for secondary experiments, which are all but the headline and those compared with it."""
        return self.model_copy(update=SMALL) if self.small_side_grids else self

    def with_mirror(self, mirror: str | None) -> Self:
        """Return these settings, with SqueezeNet's weights and PTB turned off if the mirror lacks them.

        A user who names a mirror may have no internet access, so no public host is contacted unless they ask for it.
        """
        folder, changes = location.folder(mirror) if mirror else None, dict[str, object]()
        # After `dvc pull` the mirror folder may be absent, while the files that were taken from it are in data/.
        if folder and not folder.is_dir():
            weights, ptb = Path(WEIGHTS.format(weights="squeezenet")), Path(Layout("paper").cache, "ptbdb")
        elif folder:
            weights, ptb = folder / "squeezenet", folder / folder_of("ptbdb")
        if self.squeezenet_from == "auto" and mirror not in location.OFFICIAL:
            changes["squeezenet_from"] = f"{folder}/squeezenet" if folder and weights.exists() else None
        if folder and not ptb.is_dir():
            changes["ptb"] = False
        return self.model_copy(update=changes)
