import keras
import numpy as np
import pytest
from helpers import paper

from ecgrepro.core.errors import UserError
from ecgrepro.models import layers
from ecgrepro.models.building import load_pretrained
from ecgrepro.models.epoch_loop import make_optimiser
from ecgrepro.models.networks import arrhythmia, gabor, heart_failure, scalogram, whole_record
from ecgrepro.specs import Training

pytestmark = pytest.mark.usefixtures("tensorflow")
IMAGE = (227, 227, 3)


def shapes(model, names):
    return [list(model.get_layer(name).output.shape[1:]) for name in names]


def test_parameter_counts_follow_from_the_papers_layers():
    """Neither paper prints a total."""
    assert (
        heart_failure.cnn((500, 1), 2).count_params()
        == (13 + 1) * 5 + (5 * 9 + 1) * 10 + (290 + 1) * 40 + (40 + 1) * 20 + (20 + 1) * 2
    )
    assert (
        arrhythmia.residual((360, 1), 5).count_params()
        == (5 + 1) * 32 + 10 * (32 * 5 + 1) * 32 + (256 + 1) * 32 + (32 + 1) * 5
    )
    assert whole_record.cnn((65_536, 1), 4).get_layer("features").kernel.shape == (16, 100)


@pytest.mark.parametrize(("build", "column"), [(gabor.cnn, 0), (gabor.gabor_cnn, 1)])
def test_gabor_networks_match_layer_by_layer(build, column):
    listed = [
        layer
        for layer in build((2000, 1), 4).layers[1:]
        if not isinstance(layer, keras.layers.ReLU | keras.layers.Flatten)
    ]
    expected = [(shape, counts[column]) for _, shape, *counts in paper("gabor")["layers"]]
    assert [(list(layer.output.shape[1:]), layer.count_params()) for layer in listed] == expected


def test_scalogram_cnn_matches_table_2_and_learns_at_full_width():
    keras.utils.set_random_seed(0)
    model, table = scalogram.cnn(IMAGE, 3), paper("scalogram")["table2"]
    assert shapes(model, table) == list(table.values())
    x, y = np.random.default_rng(0).uniform(0, 255, (3, *IMAGE)).astype("f4"), np.arange(3)
    optimiser = make_optimiser(Training(epochs=1, batch_size=3, optimiser="sgdm", learning_rate=1e-4, momentum=0.95))
    model.compile(optimiser, "sparse_categorical_crossentropy", jit_compile=False)
    losses = [model.train_on_batch(x, y) for _ in range(5)]
    assert losses[-1] < 0.7 * losses[0]


def test_alexnet_and_squeezenet_are_the_original_designs():
    alexnet, squeezenet = scalogram.alexnet(IMAGE, 1000), scalogram.squeezenet(IMAGE, 1000)
    assert sum(np.prod(weight.shape) for weight in alexnet.trainable_weights) == 60_965_224
    assert shapes(alexnet, ["conv1", "pool1", "pool2", "pool5"]) == [
        [55, 55, 96],
        [27, 27, 96],
        [13, 13, 256],
        [6, 6, 256],
    ]
    assert sum(np.prod(weight.shape) for weight in squeezenet.trainable_weights) == 1_235_496
    assert shapes(squeezenet, ["conv1", "fire3", "fire5", "fire9"]) == [
        [113, 113, 64],
        [56, 56, 128],
        [28, 28, 256],
        [14, 14, 512],
    ]


@pytest.mark.parametrize("build", [scalogram.alexnet, scalogram.squeezenet])
def test_pretrained_weights_fill_all_but_the_classifier(build, tmp_path):
    donor, model = build((67, 67, 3), 1000, 0.125), build((67, 67, 3), 3, 0.125)
    arrays = {
        f"{layer.name}/{weight.name}": weight.numpy() for layer in donor.layers for weight in layer.trainable_weights
    }
    np.savez(tmp_path / "weights.npz", **arrays)
    load_pretrained(model, str(tmp_path / "weights.npz"))
    for ours, theirs in zip(model.trainable_weights[:-2], donor.trainable_weights[:-2], strict=True):
        np.testing.assert_array_equal(ours.numpy(), theirs.numpy())
    with pytest.raises(UserError, match=r"weights.npz: conv1/kernel has shape"):
        load_pretrained(build((67, 67, 3), 3, 0.25), str(tmp_path / "weights.npz"))


@pytest.mark.parametrize(
    ("ours", "plain", "arguments", "shape"),
    [
        (layers.LongConv1D, keras.layers.Conv1D, {"kernel_size": 32, "strides": 3}, (2, 301, 2)),
        (layers.LongConv1D, keras.layers.Conv1D, {"kernel_size": 19, "strides": 2}, (2, 100, 2)),
        (layers.GroupedConv2D, keras.layers.Conv2D, {"kernel_size": 3, "groups": 2, "padding": "same"}, (2, 9, 9, 4)),
    ],
)
def test_fast_layers_equal_the_plain_ones(ours, plain, arguments, shape):
    x = np.random.default_rng(0).normal(size=shape).astype("f4")
    fast, reference = (kind(4, activation="relu", bias_initializer="normal", **arguments) for kind in (ours, plain))
    expected = reference(x)
    fast.build(shape)
    fast.set_weights(reference.get_weights())
    np.testing.assert_allclose(fast(x), expected, atol=1e-5)


def test_gabor_layer_convolves_with_its_formula():
    layer, x = layers.Gabor1D(1, 10), np.random.default_rng(0).normal(size=(1, 40, 1)).astype("f4")
    layer.build(x.shape)
    layer.set_weights([np.array([value]) for value in (0.7, 2.0, 0.3)])
    time = np.arange(10) - 4.5
    expected = np.correlate(x.ravel(), np.exp(-(time**2) / 8) * np.cos(0.7 * time + 0.3))
    np.testing.assert_allclose(np.ravel(layer(x)), expected, atol=1e-5)


def test_learning_rate_falls_by_a_quarter_every_10000_steps():
    optimiser, rates = make_optimiser(Training(epochs=1, batch_size=1, decay=(0.75, 10_000))), []
    for step in (9_999, 10_000, 20_000):
        optimiser.iterations.assign(step)
        rates.append(float(optimiser.learning_rate))
    assert rates == pytest.approx([0.001, 0.00075, 0.0005625])
