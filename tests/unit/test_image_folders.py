import numpy as np
import pytest
from helpers import plan_of
from PIL import Image

from ecgrepro.core.errors import UserError
from ecgrepro.data.datasets.dataset import Dataset
from ecgrepro.data.datasets.image_folder import read_folder
from ecgrepro.data.splits import make_split


def pictures(folder, **counts):
    for shade, (name, count) in enumerate(counts.items(), 1):
        (folder / name).mkdir(parents=True)
        for number in range(count):
            Image.new("L", (9, 12), 100 * shade).save(folder / name / f"{number}.PNG")
    return folder


def planned(folder, **settings):
    return plan_of("scalogram", image_folders={"mine": folder}, folder_image_size=67, **settings)


def read(folder, **settings):
    plan = planned(folder, **settings)
    read_folder(plan.datasets["folder_mine"], {}, folder.parent / "set.npz")
    dataset, (run,) = Dataset.open(folder.parent / "set.npz"), plan.runs_of("folder_mine_cnn_80_20", "paper")
    parts = make_split(dataset.table, run.fit.split, "paper")
    return dataset, {name: dataset.table.iloc[parts[name]] for name in ("train", "test")}


def test_a_plain_folder_is_split_80_20_within_each_class(tmp_path):
    folder = pictures(tmp_path / "set", a=10, b=20)
    for junk in ("a/._0.PNG", "a/Thumbs.db", "notes.txt"):
        (folder / junk).write_text("no picture")
    dataset, parts = read(folder)
    assert parts["test"]["label"].value_counts().to_dict() == {"a": 2, "b": 4}
    assert len(set(parts["train"]["subject"]) | set(parts["test"]["subject"])) == len(dataset.x) == 30
    np.testing.assert_array_equal(dataset.x[:, 30, 30], 100 * (dataset.y[:, None] + [1, 1, 1]))


def test_a_folders_own_parts_are_kept_and_capped(tmp_path):
    pictures(tmp_path / "set/train", a=5, b=5), pictures(tmp_path / "set/test", a=2, b=5)
    _, parts = read(tmp_path / "set", folder_images=3)
    assert all(own["subject"].str.startswith(name).all() for name, own in parts.items())
    assert [len(own) for own in parts.values()] == [6, 5]


def test_a_16_bit_scan_is_not_clipped_to_white(tmp_path):
    folder = pictures(tmp_path / "set", a=3, b=3)
    Image.fromarray(np.tile(np.arange(1000, 1670, 10, dtype=np.uint16), (67, 1))).save(folder / "a/scan.png")
    dataset, _ = read(folder)
    (row,) = np.flatnonzero(dataset.table["subject"] == "a/scan.png")
    np.testing.assert_allclose(dataset.x[row, 0, :, 0], np.linspace(0, 255, 67), atol=1)


def test_a_new_picture_changes_the_spec(tmp_path):
    before = planned(pictures(tmp_path, a=3, b=3)).datasets["folder_mine"]
    assert (
        before == planned(tmp_path).datasets["folder_mine"] != planned(pictures(tmp_path, c=1)).datasets["folder_mine"]
    )


@pytest.mark.parametrize(
    ("counts", "message"),
    [({"a": 5}, "two classes"), ({"a": 5, "b": 5, "c": 1}, "class c to train on"), ({"a": 5, "b": 5}, "0.PNG is not")],
)
def test_a_bad_folder_is_a_clear_error(tmp_path, counts, message):
    (pictures(tmp_path / "set", **counts) / "a/0.PNG").write_text("cut")
    with pytest.raises(UserError, match=message):
        read(tmp_path / "set")
    assert not (tmp_path / "set.npz").exists()
