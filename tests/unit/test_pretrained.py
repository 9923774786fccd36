"""Published weights, against the runtimes that they were published for."""

import functools
import os
import pickle
import shutil
import threading
import zipfile
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
from helpers import ROOT, plan_of

from ecgrepro.core.errors import UserError
from ecgrepro.models import runtime
from ecgrepro.models.building import build, centre_input
from ecgrepro.models.pretrained.converting import convert
from ecgrepro.runner.config import resolve
from ecgrepro.specs import Network, Weights

pytestmark = pytest.mark.usefixtures("tensorflow")
DATA = ROOT / "tests/data"
PICTURE = np.random.default_rng(0).integers(256, size=(1, 227, 227, 3)).astype("f4")


def loaded(builder, weights, mean, **options):
    network = Network(builder=f"ecgrepro.models.networks.{builder}", options=options, weights=str(weights))
    model = build(network, PICTURE.shape[1:], 3, 0)
    centre_input(model, np.reshape(mean, (1, 1, 1, 3)), np.arange(1))
    return model


def test_squeezenet_gives_what_ncnn_gives(squeezenet_files, tmp_path):
    ncnn = pytest.importorskip("ncnn")
    convert(Weights(network="squeezenet", place=str(squeezenet_files)), tmp_path / "w.npz")
    model = loaded("scalogram:squeezenet", tmp_path / "w.npz", (123, 117, 104), pretrained=True)
    theirs = ncnn.Net()
    for option in ("fp16_packed", "fp16_storage", "fp16_arithmetic", "bf16_storage", "vulkan_compute"):
        setattr(theirs.opt, f"use_{option}", False)
    theirs.load_param(str(squeezenet_files / "squeezenet_v1.1.param"))
    theirs.load_model(str(squeezenet_files / "squeezenet_v1.1.bin"))
    bgr = np.ascontiguousarray((PICTURE[0, :, :, ::-1] - (104, 117, 123)).transpose(2, 0, 1), "f4")
    with theirs.create_extractor() as extractor:
        extractor.input("data", ncnn.Mat(bgr).clone())
        expected = np.array(extractor.extract("fire9/concat_drop9")[1]).transpose(1, 2, 0).ravel()
    assert expected.max() > 50
    np.testing.assert_allclose(runtime.forward(model, "fire9")(PICTURE, np.arange(1))[0], expected, atol=0.01)


def test_squeezenet_comes_from_a_url_too_and_only_as_published(squeezenet_files, tmp_path):
    served = shutil.copytree(squeezenet_files, tmp_path / "served", copy_function=shutil.copyfile)
    with ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(SimpleHTTPRequestHandler, directory=served)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        remote = Weights(network="squeezenet", place=f"http://127.0.0.1:{server.server_port}/")
        convert(remote, tmp_path / "a.npz")
        with (served / "squeezenet_v1.1.bin").open("r+b") as file:
            file.write(b"x")
        with pytest.raises(UserError, match=r"squeezenet_v1\.1\.bin in http.* is not the published file"):
            convert(remote, tmp_path / "c.npz")
        server.shutdown()
    convert(Weights(network="squeezenet", place=str(squeezenet_files)), tmp_path / "b.npz")
    assert (tmp_path / "a.npz").read_bytes() == (tmp_path / "b.npz").read_bytes()
    assert not (tmp_path / "c.npz").exists()


def test_a_folder_without_the_files_says_what_to_set(tmp_path):
    with pytest.raises(UserError, match=r"squeezenet_v1\.1\.param.*squeezenet_from"):
        convert(Weights(network="squeezenet", place=str(tmp_path)), tmp_path / "w.npz")


@pytest.mark.parametrize("name", ["narrow_alexnet.pth", "narrow_alexnet_legacy.pth"])
def test_alexnet_gives_what_pytorch_gave(name, tmp_path):
    convert(Weights(network="alexnet", place=str(DATA / name)), tmp_path / "w.npz")
    mean = 255 * np.array([0.485, 0.456, 0.406])
    model = loaded("torchvision_alexnet:alexnet", tmp_path / "w.npz", mean, width=1 / 64)
    expected = np.loadtxt(DATA / "narrow_alexnet_fc7.txt")
    np.testing.assert_allclose(runtime.forward(model, "fc7")(PICTURE, np.arange(1))[0], expected, atol=1e-3)


def test_the_full_alexnet_has_torchvisions_parameters():
    from ecgrepro.models.networks.torchvision_alexnet import alexnet

    assert sum(np.prod(weight.shape) for weight in alexnet((227, 227, 3), 1000).trainable_weights) == 61_100_840


@pytest.mark.parametrize("zipped", [True, False])
def test_a_weights_file_cannot_run_code(tmp_path, zipped):
    class MakesAFolder:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "made"),)

    (path := tmp_path / "a.pth").write_bytes(pickle.dumps(MakesAFolder()))
    if zipped:
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("a/data.pkl", pickle.dumps(MakesAFolder()))
    with pytest.raises(UserError, match="only float tensors"):
        convert(Weights(network="alexnet", place=str(path)), tmp_path / "w.npz")
    assert not (tmp_path / "made").exists()


@pytest.mark.parametrize("name", ["narrow_alexnet.pth", "narrow_alexnet_legacy.pth"])
def test_a_cut_file_is_a_clear_error(name, tmp_path):
    content = (DATA / name).read_bytes()
    for size in (0, *np.random.default_rng(0).integers(len(content) - 100, size=20)):
        (tmp_path / "a.pth").write_bytes(content[:size])
        with pytest.raises(UserError, match=r"a\.pth is not torchvision's AlexNet"):
            convert(Weights(network="alexnet", place=str(tmp_path / "a.pth")), tmp_path / "w.npz")


def test_published_weights_are_tuned_as_in_the_paper_whatever_the_preset():
    plan = plan_of("scalogram", optimiser="adam", learning_rate=0.01, baseline_width=0.25)
    fit = plan.runs_of("amor500_squeezenet_80_20", "paper")[0].fit
    training = fit.candidates[0]
    assert (training.optimiser, training.learning_rate, training.momentum) == ("sgdm", 0.0001, 0.95)
    assert fit.network.options.get("width", 1) == 1


def test_the_plan_is_the_same_after_a_pull_without_the_mirror(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (mirror := tmp_path / "mirror/squeezenet").mkdir(parents=True)
    authors = resolve({"mirror": str(mirror.parent)}).settings("scalogram")
    mirror.parent.rename("elsewhere")
    (tmp_path / "data/weights").mkdir(parents=True)
    (tmp_path / "data/weights/squeezenet.npz").touch()
    assert resolve({"mirror": str(mirror.parent)}).settings("scalogram") == authors
    assert (authors.squeezenet_from, authors.ptb) == (str(mirror), False)


def test_no_public_host_is_asked_beside_a_mirror_of_ones_own(tmp_path):
    def source(**config):
        return resolve(config).settings("scalogram").squeezenet_from

    assert source() == "auto"
    assert source(preset="demo") is source(mirror=str(tmp_path)) is source(mirror="http://127.0.0.1:1") is None
    assert source(mirror=str(tmp_path), scalogram={"squeezenet_from": "public"}) == "public"
    (tmp_path / "squeezenet").mkdir()
    assert source(mirror=str(tmp_path)) == f"{tmp_path}/squeezenet"
