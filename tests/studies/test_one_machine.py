"""The reference curves of a comparison."""

import numpy as np
import pytest

import graphs
import netsim
import protocols
from tests.protocols import matrices as m

NETWORK, ROUNDS = netsim.Network(graphs.ring(m.N)), 6
HESSIAN, SLOPE = m.HESSIANS.sum(axis=0), m.SLOPES.sum(axis=0)


def compared(l1=0.0, **how):
    data = netsim.Dataset(m.A.reshape(-1, m.P), m.B.ravel())
    problem = netsim.least_squares(data, m.N, l2=m.L2, l1=l1, partition="contiguous")
    return netsim.compare([protocols.NIDS()], problem, NETWORK, 2, references=True, engine="simpy", **how)


def test_gradient_descent_equals_its_closed_form_and_is_billed_for_every_agent():
    result = compared(rounds=ROUNDS, tol=None)
    (run,) = result.references["gradient descent", "one machine"]
    left = np.linalg.matrix_power(np.eye(m.P) - HESSIAN / np.linalg.eigvalsh(HESSIAN)[-1], ROUNDS)
    np.testing.assert_allclose(run.x[0], (np.eye(m.P) - left) @ np.linalg.solve(HESSIAN, SLOPE), rtol=1e-6)
    assert run.summary()["gradients"] == m.N * ROUNDS


def test_references_reach_the_same_optimum_and_come_back_from_a_folder(tmp_path):
    result = compared(l1=0.05, out=tmp_path)
    table = result.table.set_index("protocol")
    assert (table["outcome"] == "reached").all()
    assert table["gradients"]["Nesterov's method"] < table["gradients"]["gradient descent"]
    again = netsim.load_comparison(tmp_path)
    assert again.to_string() == result.to_string()
    for x, curves in (("gradients", 2), ("time", 0)):
        assert sum("one machine" in line.get_label() for line in again.plot(x=x).lines) == curves
    again.report(tmp_path / "report.html")
    assert "Nesterov" in (tmp_path / "report.html").read_text("utf-8")


def test_costs_that_move_have_no_reference():
    costs = [netsim.Cost(lambda x, time: (x - time) @ (x - time), lambda x, time: 2 * (x - time), 2)] * m.N
    with pytest.raises(netsim.InputError, match="no clock"):
        netsim.compare([protocols.NIDS()], netsim.custom(costs, 1, moving=True), NETWORK, 1, references=True, time=5)
