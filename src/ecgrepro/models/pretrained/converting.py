"""The weights stage, which converts published SqueezeNet or AlexNet weights into the arrays that our networks load.

After conversion, both networks take centred RGB pixels on a scale of 0 to 255.
"""

import hashlib
import tempfile
from pathlib import Path

import numpy as np

from ecgrepro.core.errors import UserError
from ecgrepro.core.files import PathLike
from ecgrepro.core.store import write_arrays
from ecgrepro.data.physionet.transport import Folder, Host, TransferError, connect
from ecgrepro.models.pretrained import ncnn_file, torch_file
from ecgrepro.specs import Weights

# Each file's size in bytes and SHA-256 digest.
SQUEEZENET_FILES = {
    "squeezenet_v1.1.param": (7145, "6a38784ab51f056e5ecdf208120f8a9174b74831255e66b74c4dd6bf755a4324"),
    "squeezenet_v1.1.bin": (2_478_984, "928c82c485a16064df88794d83c333025055e60c08f73217222244ab0ed2dbc6"),
}
SQUEEZENET_HELP = (
    "Set `scalogram.squeezenet_from` to a folder or URL that holds SqueezeNet's weights, or to null to train it "
    "from scratch."
)
ALEXNET_LAYERS = {f"conv{number}": f"features.{index}" for number, index in enumerate((0, 3, 6, 8, 10), 1)}
ALEXNET_LAYERS |= {"fc6": "classifier.1", "fc7": "classifier.4"}
TORCHVISION_STD = 255 * np.array([0.229, 0.224, 0.225], np.float32)  # torchvision divides its inputs by these
CHANNELS_LAST = (2, 3, 1, 0)


def _fetch(origin: Folder | Host, name: str) -> bytes:
    """Return the content of one of SqueezeNet's files, after checking its SHA-256 digest."""
    size, digest = SQUEEZENET_FILES[name]
    with tempfile.TemporaryDirectory() as scratch:
        try:
            origin.extend(name, Path(scratch, name), size, lambda _: None)
        except TransferError as error:
            raise UserError(f"Could not get {name} from {origin}: {error}. {SQUEEZENET_HELP}") from error
        content = Path(scratch, name).read_bytes()
    if hashlib.sha256(content).hexdigest() != digest:
        raise UserError(f"{name} in {origin} is not the published file, whose SHA-256 is {digest}. {SQUEEZENET_HELP}")
    return content


def squeezenet(place: str) -> dict[str, np.ndarray]:
    """Fetch SqueezeNet's ncnn files from a folder or URL, and return the weights in Keras's layout."""
    origin = connect(place, timeout=30, retries=3, remedy=SQUEEZENET_HELP)[0]
    layers, weights = (_fetch(origin, name) for name in SQUEEZENET_FILES)
    arrays: dict[str, np.ndarray] = {}
    for name, kernel, bias in ncnn_file.convolutions(layers.decode(), weights):
        keras_kernel, name = kernel.transpose(CHANNELS_LAST).astype(np.float32), name.replace("/", "_")
        arrays |= {
            f"{name}/kernel": keras_kernel[:, :, ::-1] if name == "conv1" else keras_kernel,
            f"{name}/bias": bias,
        }  # BGR to RGB
    return arrays


def alexnet(path: Path) -> dict[str, np.ndarray]:
    """Read torchvision's AlexNet file, and return the weights in Keras's layout."""
    arrays: dict[str, np.ndarray] = {}
    try:
        tensors = torch_file.read_tensors(path)
        for keras_name, torch_name in ALEXNET_LAYERS.items():
            kernel = tensors[f"{torch_name}.weight"]
            # PyTorch flattens with the channels first, and Keras with the channels last.
            if keras_name == "fc6":
                kernel = kernel.reshape(len(kernel), -1, 6, 6).transpose(0, 2, 3, 1).reshape(len(kernel), -1)
            kernel = kernel.transpose(CHANNELS_LAST) if kernel.ndim == 4 else kernel.T
            arrays[f"{keras_name}/kernel"] = kernel / TORCHVISION_STD[:, None] if keras_name == "conv1" else kernel
            arrays[f"{keras_name}/bias"] = tensors[f"{torch_name}.bias"]
    except Exception as error:  # a damaged pickle can fail in any way
        raise UserError(
            f"{path} is not torchvision's AlexNet ({error!r}). Give `alexnet_weights` the file "
            "alexnet-owt-7be5be79.pth, as PyTorch publishes it."
        ) from error
    return arrays


def convert(spec: Weights, output: PathLike) -> None:
    """Write the pretrained weights that `spec` names as an .npz file."""
    arrays = squeezenet(spec.place) if spec.network == "squeezenet" else alexnet(Path(spec.place))
    write_arrays(output, "weights", {"network": spec.network}, arrays)
