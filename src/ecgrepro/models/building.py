"""Construction of a Keras model from a network's spec, with its pretrained weights and input centring."""

import zipfile
from importlib import import_module
from pathlib import Path
from typing import Any

import keras
import numpy as np

from ecgrepro.core.errors import UserError
from ecgrepro.specs import Network

LAST_LAYER = "classifier"
WEIGHTS_HELP = "docs/studies/scalogram.md describes the file."


def load_pretrained(model: keras.Model, path: str) -> None:
    """Load the weights of every convolution and dense layer except the classifier from an .npz file.

    The arrays are named `<layer>/kernel` and `<layer>/bias`.
    """
    try:
        with Path(path).open("rb") as file, np.lib.npyio.NpzFile(file) as archive:
            arrays = dict(archive)
    except (OSError, ValueError, zipfile.BadZipFile) as error:
        raise UserError(f"{path} is not a readable .npz of weights ({error}). {WEIGHTS_HELP}") from error
    for layer in model.layers:
        if isinstance(layer, keras.layers.Conv2D | keras.layers.Dense) and layer.name != LAST_LAYER:
            for variable in layer.weights:
                key, shape = f"{layer.name}/{variable.name}", tuple(variable.shape)
                if key not in arrays or arrays[key].shape != shape:
                    found = f"has shape {arrays[key].shape}" if key in arrays else "is missing"
                    raise UserError(
                        f"{path}: {key} {found}, but the network needs {shape}. Weights of your own "
                        f"must match `baseline_width` and `image_size`. {WEIGHTS_HELP}"
                    )
                variable.assign(arrays[key])


def call_builder(network: Network, shape: tuple[int, ...], classes: int, seed: int) -> Any:
    """Import the network's builder function, set the random seed, and return what the builder returns.

    The seed also reaches NumPy's global generator, which an estimator with no `random_state` draws from.
    """
    module_name, _, function = network.builder.partition(":")
    try:
        module = import_module(module_name)
    except ModuleNotFoundError as error:
        if not f"{module_name}.".startswith(f"{error.name}."):
            # The missing module is one that the builder's module imports.
            raise
        file = module_name.replace(".", "/")
        raise UserError(f"{network.builder} needs the file {file}.py beside config.yaml, but there is none.") from error
    if not hasattr(module, function):
        raise UserError(f"{module.__file__} has no function {function}. Add `def {function}(shape, classes)` to it.")
    keras.utils.set_random_seed(seed)
    return getattr(module, function)(shape, classes, **network.options)


def as_classifier(model: keras.Model, builder: str, shape: tuple[int, ...], classes: int) -> keras.Model:
    """Return any kind of Keras model as a functional one, adding a softmax unless it already gives probabilities."""
    sample = np.asarray(model(np.random.default_rng(0).normal(size=(8, *shape)).astype(np.float32)))
    if sample.shape[1:] != (classes,):
        raise UserError(
            f"{builder}'s model gives outputs of shape {sample.shape[1:]}, where there are {classes} "
            'classes. End it with Dense(classes, activation="softmax").'
        )
    if isinstance(model, keras.Sequential | keras.Function):
        # Its own layers stay at the top level, where heads and exports look for them.
        inputs, outputs = model.inputs[0], model.outputs[0]
    else:
        inputs = keras.Input(shape)
        outputs = model(inputs)
    if not (np.allclose(sample.sum(axis=1), 1, atol=1e-4) and sample.min() >= 0):
        outputs = keras.layers.Softmax()(outputs)
    classifier = keras.Model(inputs, outputs)
    if model.compiled:
        classifier.compile(model.optimizer, jit_compile=False)
    return classifier


def build(network: Network, shape: tuple[int, ...], classes: int, seed: int) -> keras.Model:
    """Build the Keras model that a spec describes, and load its pretrained weights if it has any."""
    is_ours = network.builder.startswith("ecgrepro.")
    try:
        model = call_builder(network, shape, classes, seed)
    except ValueError as error:
        if not is_ours:
            raise
        raise UserError(f"{network.builder} cannot read windows of shape {shape}. Make them longer.") from error
    if not isinstance(model, keras.Model):
        raise UserError(
            f"{network.builder} returned a {type(model).__name__}, where a Keras model is needed. For a scikit-learn "
            "estimator, give its `Fit` no `candidates`."
        )
    if not is_ours:
        model = as_classifier(model, network.builder, shape, classes)
    if network.weights:
        load_pretrained(model, network.weights)
    return model


def centre_input(model: keras.Model, inputs: np.ndarray, train: np.ndarray) -> None:
    """Make each Normalization layer subtract each channel's training mean, without scaling.

    This is what MATLAB's "zerocenter" input does.
    """
    for layer in model.layers:
        if isinstance(layer, keras.layers.Normalization):
            means = [inputs[row].reshape(-1, inputs.shape[-1]).mean(axis=0) for row in np.unique(train)]
            layer.adapt_mean.assign(np.mean(means, axis=0))
            layer.finalize_state()
