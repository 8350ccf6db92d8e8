"""A scenario is there to be copied, so it may use only what the lab promises to keep."""

import ast
import importlib

import pytest

from scenarios import acceleration_map, compressed_sgd, moving_optimum, network_svrg
from tests.helpers import ROOT
from tests.test_manual import EXAMPLE

PUBLIC = {"graphs", "protocols", "netsim", "netsim.pictures", "netsim.solvers", "netsim.studies"}
OURS = {"graphs", "protocols", "netsim", "scenarios"}
SCENARIOS = {script.stem: script.read_text("utf-8") for script in sorted(ROOT.glob("scenarios/[!_]*.py"))}
RECIPES = {
    f"recipe {n}": script for n, script in enumerate(EXAMPLE.findall((ROOT / "docs/recipes.md").read_text("utf-8")), 1)
}
SCRIPTS = SCENARIOS | RECIPES


@pytest.mark.parametrize("name", ["network_svrg", "compressed_sgd", "moving_optimum", *RECIPES])
def test_a_published_set_up_takes_at_most_60_lines(name):
    assert len(SCRIPTS[name].splitlines()) <= 60


@pytest.mark.parametrize("script", SCRIPTS)
def test_a_script_uses_only_public_names(script):
    packages = {name.rpartition(".")[2]: name for name in PUBLIC}
    used = []
    for node in ast.walk(ast.parse(SCRIPTS[script])):
        if isinstance(node, ast.Import):
            used += [(alias.name, "__all__") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            used += [(node.module, alias.name) for alias in node.names]
        elif isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name) and node.value.id in packages:
            used.append((packages[node.value.id], node.attr))
    for module, name in used:
        if module.partition(".")[0] in OURS:
            assert module in PUBLIC and name in ("__all__", *importlib.import_module(module).__all__)


@pytest.mark.slow
def test_the_published_set_ups_show_what_the_gallery_says(tmp_path):
    svrg, *plain = network_svrg.main(tmp_path).table["rounds"]
    assert 6 * svrg < min(plain)

    exact, bits, top, _ = compressed_sgd.main(out=tmp_path).table.itertuples()
    assert all(row.gap < 1.5 * exact.gap and row.bytes_sent < exact.bytes_sent / 9 for row in (bits, top))

    errors = moving_optimum.main(tmp_path).table.pivot(index="network", columns="protocol", values="mean_distance")
    few, many = errors.loc["5 iterations per sample"], errors.loc["25 iterations per sample"]
    assert (few / many).between(5.5, 11).all() and (errors["DGD"] / errors["EXTRA"]).between(0.6, 1.6).all()


@pytest.mark.slow
def test_the_map_shows_what_its_page_says(tmp_path):
    table = acceleration_map.main((30,), ("fast links", "delay"), out=tmp_path)
    fast, delayed = table.loc[table.groupby("network", sort=False)["time"].idxmin(), "protocol"]
    assert fast in ("apapc", "opapc") and delayed == "dapd"
    assert not table["failed"].any() and (tmp_path / "acceleration_map.png").exists()
