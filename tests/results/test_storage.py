import json
import zipfile

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import netsim
import protocols
from netsim.support import files
from tests.helpers import ROOT

SAMPLES = ROOT / "tests" / "data"


def sample_run(**options):
    """The run behind the stored samples. Leave it as it is: they cannot be made again."""
    graph = nx.cycle_graph(["=1+1", "$a_b$", "</script>", "é"])
    network = netsim.Network(graph, delay=netsim.Exponential(2), drop=0.2, faults=[netsim.Churn(9, 1)])
    problem = netsim.averaging([[1, 0], [2, 5], [6, 1], [3, 2]])
    return netsim.simulate(protocols.DAPD(0.5, 2), problem, network, seed=7, record=20, **{"gradients": 30} | options)


def assert_same(loaded, run):
    np.testing.assert_allclose(loaded.x, run.x, atol=1e-14)
    np.testing.assert_allclose(loaded.x_star, [3, 2])
    for table in ("trace", "per_agent", "per_link", "events"):
        pd.testing.assert_frame_equal(getattr(loaded, table), getattr(run, table), rtol=1e-12)


@pytest.mark.parametrize("name", ["folder", "one.npz"])
def test_a_saved_run_reads_back_whole(tmp_path, name):
    run = sample_run()
    run.save(tmp_path / name)
    loaded = netsim.load_run(tmp_path / name)
    assert_same(loaded, run)
    assert (loaded.summary(), loaded.config) == (run.summary(), run.config)
    assert loaded.config["network"]["delay"] == {"type": "Exponential", "mean": 2}
    assert loaded.config["versions"]["numpy"] == np.__version__


def test_a_folder_opens_without_netsim(tmp_path):
    run = sample_run()
    run.save(tmp_path)
    assert json.loads((tmp_path / "summary.json").read_text())["gap"] == run.summary()["gap"]
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "trace.csv"), run.trace)
    np.testing.assert_array_equal(np.load(tmp_path / "run.npz")["x"], run.x)


def test_a_run_stored_in_format_1_opens():
    assert_same(netsim.load_run(SAMPLES / "run-1.npz"), sample_run())


def test_a_checkpoint_stored_in_format_1_goes_on(tmp_path):
    (tmp_path / "state.npz").write_bytes((SAMPLES / "checkpoint-1.npz").read_bytes())
    assert_same(sample_run(gradients=60, checkpoint=tmp_path / "state.npz"), sample_run(gradients=60))


def test_a_failed_save_leaves_the_earlier_run(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    sample_run().save(tmp_path)
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(OSError, match="No space"):
        sample_run(gradients=40).save(tmp_path)
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


def test_what_is_not_a_run_is_refused_by_name(tmp_path):
    file = tmp_path / "run.npz"

    def refused(message):
        with pytest.raises(netsim.InputError, match=message):
            netsim.load_run(tmp_path)

    refused("There is no netsim run")
    sample_run().save(file)
    file.write_bytes(file.read_bytes()[:-200])
    refused("damaged")
    files.write_archive(file, "netsim run", 2, {}, {})
    refused("format version 2.*Upgrade")
    files.write_archive(file, "netsim run", 1, {}, {})
    refused("it lacks")
    with zipfile.ZipFile(file, "a") as archive, archive.open("x.npy", "w") as member:
        np.save(member, np.array([{}], dtype=object))
    refused("allow_pickle=False")


def test_the_plot_shows_the_trace():
    run = sample_run()
    (line,) = run.plot(x="messages", y="gap").lines
    np.testing.assert_array_equal(line.get_xydata(), run.trace[["messages", "gap"]])
    with pytest.raises(netsim.InputError, match="Did you mean 'gradients'"):
        run.plot(x="gradient")
