"""A scenario is there to be copied, so it may use only what the lab promises to keep."""

import ast
import importlib

import pytest

from tests.helpers import ROOT

PUBLIC = {"graphs", "protocols", "netsim", "netsim.pictures", "netsim.solvers", "netsim.studies"}
OURS = {"graphs", "protocols", "netsim", "scenarios"}


@pytest.mark.parametrize("script", sorted(ROOT.glob("scenarios/[!_]*.py")), ids=lambda script: script.stem)
def test_a_scenario_uses_only_public_names(script):
    packages = {name.rpartition(".")[2]: name for name in PUBLIC}
    used = []
    for node in ast.walk(ast.parse(script.read_bytes())):
        if isinstance(node, ast.Import):
            used += [(alias.name, "__all__") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            used += [(node.module, alias.name) for alias in node.names]
        elif isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name) and node.value.id in packages:
            used.append((packages[node.value.id], node.attr))
    for module, name in used:
        if module.partition(".")[0] in OURS:
            assert module in PUBLIC and name in ("__all__", *importlib.import_module(module).__all__)
