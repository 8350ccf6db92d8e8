"""A stored file with one wrong bit is refused as damaged, or reads exactly as it did."""

import random
import shutil
import warnings
import zipfile

import pytest

import netsim
import protocols
from netsim.studies import load_study
from netsim.support import files
from tests.helpers import ROOT
from tests.studies.kit import SAMPLES, Troubled, mean_of, ring

SOME, MANY = pytest.param(1, id="some"), pytest.param(12, id="many", marks=pytest.mark.slow)


def assert_flips_are_caught(file, read, count, places=None):
    """`read` gives something that == compares. A warning that the file is damaged counts as a refusal."""
    data, whole = file.read_bytes(), read()
    bits = [(place, bit) for place in places or range(len(data)) for bit in range(8)]
    for place, bit in random.Random(0).sample(bits, min(count, len(bits))):
        file.write_bytes(data[:place] + bytes([data[place] ^ 1 << bit]) + data[place + 1 :])
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error", netsim.NetsimWarning)
                assert read() == whole, f"bit {bit} of byte {place}, after {data[max(0, place - 30) : place + 1]}"
        except (netsim.InputError, netsim.NetsimWarning) as refusal:
            assert "damaged" in str(refusal)
    file.write_bytes(data)


def contents(file, kind):
    meta, arrays = files.read_archive(file, kind, 99)
    return meta, {name: (array.dtype, array.shape, array.tobytes()) for name, array in arrays.items()}


@pytest.mark.parametrize("count", [500, pytest.param(10**6, id="all", marks=pytest.mark.slow)])
def test_a_small_archive(tmp_path, count):
    file = tmp_path / "small.npz"
    files.write_archive(file, "thing", 1, {"a": 1}, {"x0": [1.0, 3.0], "x1": [2]})
    assert_flips_are_caught(file, lambda: contents(file, "thing"), count)


@pytest.mark.parametrize("effort", [SOME, MANY])
@pytest.mark.parametrize("kind", ["run", "checkpoint"])
def test_an_archive_of_format_1(tmp_path, kind, effort):
    file = tmp_path / "stored.npz"
    shutil.copy(ROOT / "tests" / "data" / f"{kind}-1.npz", file)
    with zipfile.ZipFile(file) as archive:
        directory = range(archive.start_dir, file.stat().st_size)
    for places in (None, directory):
        assert_flips_are_caught(file, lambda: contents(file, f"netsim {kind}"), 25 * effort, places)


def study_in(folder):
    return load_study(folder).to_csv()


def comparison_in(folder):
    found = netsim.load_comparison(folder)
    return found.tol, found.seeds, [(repr(vars(c) | {"outcomes": list(c.outcomes)})) for c in found._cells]


@pytest.mark.parametrize("effort", [SOME, MANY])
@pytest.mark.parametrize(("kind", "read"), [("study", study_in), ("comparison", comparison_in)])
@pytest.mark.parametrize("version", [1, 2])
def test_the_json_files_of_a_folder(tmp_path, kind, read, version, effort):
    if version == 1:
        shutil.copytree(SAMPLES / f"{kind}-1", tmp_path, dirs_exist_ok=True)
    elif kind == "comparison":
        netsim.load_comparison(SAMPLES / "comparison-1").save(tmp_path, formats=())
    else:
        with pytest.warns(netsim.NetsimWarning, match="failed"):
            methods = {"é": protocols.DAPD(), "broken": Troubled(trouble="raise")}
            netsim.sweep(methods, mean_of, ring(), seeds=1, gradients=5, jobs=1, out=tmp_path)
    for file in sorted(tmp_path.rglob("*.json")):
        assert_flips_are_caught(file, lambda: read(tmp_path), 40 * effort)


def test_an_index_of_format_1_opens_beside_the_table_of_an_earlier_sweep_or_without_one(tmp_path):
    shutil.copytree(SAMPLES / "study-1", tmp_path, dirs_exist_ok=True)
    whole = study_in(tmp_path)
    (tmp_path / "runs.csv").write_text("protocol,key\nother,1a\nanother,2b\n")
    assert study_in(tmp_path) == whole
    (tmp_path / "runs.csv").unlink()
    assert study_in(tmp_path) == whole
