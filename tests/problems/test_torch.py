"""PyTorch modules as costs, against plain PyTorch."""

import copy
import importlib
import os
import random
import warnings

import cloudpickle
import networkx as nx
import numpy as np
import pytest

import graphs
import netsim
import protocols
from netsim.results.collect import inputs_of
from netsim.support.fingerprint import identify

torch = importlib.import_module("torch") if os.environ.get("NETSIM_NEEDS_TORCH") else pytest.importorskip("torch")
nn, F = torch.nn, torch.nn.functional
pytestmark = pytest.mark.filterwarnings("ignore:.*(outside its theory|outside the proven range|slower SimPy)")

X = np.random.default_rng(0).standard_normal((48, 4))
CLASSES = netsim.Dataset(X, X[:, :3].argmax(axis=1))
SIGNS = netsim.Dataset(X, np.sign(X[:, 0]))
NUMBERS = netsim.Dataset(X, X @ [1, 2, 3, 4])
INPUTS, LABELS = torch.tensor(X), torch.tensor(CLASSES.y)


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


def net(*middle, outputs=3):
    return nn.Sequential(nn.Linear(4, 6), *middle, nn.Tanh(), nn.Linear(6, outputs)).double()


def flat(tensors):
    return torch.cat([tensor.detach().reshape(-1) for tensor in tensors]).numpy()


def assert_same_cost(problem, module, value, tolerance=1e-9):
    """`value` is the loss over all rows, by plain PyTorch."""
    weights, x = [p for p in module.parameters() if p.requires_grad], problem.start
    gradient = flat(torch.autograd.grad(value, weights, materialize_grads=True))
    assert np.array_equal(x, flat(weights))
    assert problem.objective(x) == pytest.approx(value.item(), abs=tolerance)
    assert problem.gradient(x) == pytest.approx(gradient, abs=tolerance)
    assert sum(problem.local.gradient(n, x) for n in range(problem.agents)) == pytest.approx(gradient, abs=tolerance)


def train(problem, **options):
    options = {"rounds": 12} | options
    return netsim.simulate(protocols.DGD(step=0.5), problem, netsim.Network(graphs.ring(problem.agents)), **options)


@pytest.mark.parametrize(("activation", "layer"), [("relu", nn.ReLU), ("tanh", nn.Tanh)])
def test_mlp_is_the_same_network(activation, layer):
    module = nn.Sequential(nn.Linear(4, 6), layer(), nn.Linear(6, 5), layer(), nn.Linear(5, 3)).double()
    options = {"batch": 4, "partition": "dirichlet:0.5", "test": CLASSES, "start": flat(module.parameters())}
    value = F.cross_entropy(module(INPUTS), LABELS)
    assert_same_cost(netsim.mlp(CLASSES, 3, (6, 5), activation=activation, **options), module, value)
    options |= {"l2": 0.1, "l1": 0.01}
    ours = train(netsim.mlp(CLASSES, 3, (6, 5), activation=activation, **options), engine="simpy")
    theirs = train(netsim.from_torch(module, nn.CrossEntropyLoss(), CLASSES, 3, **options))
    assert theirs.x == pytest.approx(ours.x, abs=1e-12)
    for column in ("objective", "accuracy", "gradient_norm"):
        assert theirs.trace[column].to_numpy() == pytest.approx(ours.trace[column].to_numpy())


@pytest.mark.parametrize("middle", [nn.Identity, lambda: nn.BatchNorm1d(6)])
def test_one_agent_follows_a_plain_sgd_loop(middle):
    module, batches = net(middle()), []
    problem = netsim.from_torch(module, F.cross_entropy, CLASSES, 1, batch=5, l2=0.01, partition="contiguous")
    sampled = problem.local.sampled_gradient
    problem.local.sampled_gradient = lambda n, x, rows: batches.append(rows.copy()) or sampled(n, x, rows)
    run = netsim.simulate(protocols.DGD(step=0.2, decay=0), problem, netsim.Network(nx.empty_graph(1)), rounds=20)
    batches = [rows for rows in batches if len(rows) == 5]  # measuring takes an exact gradient too
    for rows in batches:
        module.zero_grad()
        F.cross_entropy(module(INPUTS[rows]), LABELS[rows]).backward()
        for weight in module.parameters():
            weight.data -= 0.2 * (weight.grad + 0.01 * weight.data)
    assert len(batches) == 20 and run.x[0] == pytest.approx(flat(module.parameters()), abs=1e-12)


class Odd(nn.Module):
    """A convolution that writes over its input, with tied, frozen and unused parameters, and two results."""

    def __init__(self):
        super().__init__()
        self.convolution, self.last, self.unused = nn.Conv2d(1, 3, 2), nn.Linear(3, 3), nn.Linear(2, 2)
        self.first = nn.Linear(3, 3)
        self.first.weight = self.last.weight
        self.last.bias.requires_grad = False

    def forward(self, rows):
        code = self.convolution(rows.mul_(2).view(-1, 1, 2, 2)).flatten(1)
        return self.last(self.first(code).tanh()), code


@pytest.mark.parametrize(("dtype", "tolerance"), [(torch.float32, 1e-5), (torch.float64, 1e-9)])
def test_an_awkward_module(dtype, tolerance):
    def loss(outputs, y):
        return F.cross_entropy(outputs[0], y) + outputs[1].square().mean()

    module = Odd().to(dtype)
    problem = netsim.from_torch(module, loss, CLASSES, 3, test=CLASSES)
    assert_same_cost(problem, module, loss(module(INPUTS.to(dtype, copy=True)), LABELS), tolerance)
    x = train(problem).x.mean(axis=0)
    trained = problem.to_module(x)
    assert trained.first.weight is trained.last.weight and torch.equal(trained.last.bias, module.last.bias)
    assert (trained(INPUTS.to(dtype, copy=True))[0].argmax(1) == LABELS).double().mean() == problem.accuracy(x)


@pytest.mark.parametrize("reduction", ["mean", "sum", "none"])
@pytest.mark.parametrize("labels", [CLASSES.y, CLASSES.y + 1.0, np.array(["ant", "bee", "cat"])[CLASSES.y]])
def test_any_reduction_and_any_labels_give_the_mean_loss(reduction, labels):
    module = net()
    problem = netsim.from_torch(module, nn.CrossEntropyLoss(reduction=reduction), netsim.Dataset(X, labels), 3)
    assert_same_cost(problem, module, F.cross_entropy(module(INPUTS), LABELS))


def test_labels_that_number_the_outputs_keep_their_meaning():
    module = net(outputs=5)
    problem = netsim.from_torch(module, F.cross_entropy, netsim.Dataset(X, 2 * CLASSES.y), 3)
    assert_same_cost(problem, module, F.cross_entropy(module(INPUTS), 2 * LABELS))


@pytest.mark.parametrize(
    "loss",
    [
        nn.MSELoss(),
        nn.MSELoss(reduction="sum"),
        lambda z, y: ((z - y) ** 2).mean(),
        lambda z, y: ((z.squeeze() - y) ** 2).mean(),
        lambda z, y: (z.reshape(-1) - y) @ (z.reshape(-1) - y),
    ],
)
@pytest.mark.parametrize("last", [nn.Identity(), nn.Flatten(0)])
def test_targets_never_broadcast_against_outputs(loss, last):
    module = nn.Sequential(net(outputs=1), last)
    value = (module(INPUTS).ravel() - torch.tensor(NUMBERS.y)).square().mean()
    assert_same_cost(netsim.from_torch(module, loss, NUMBERS, 3), module, value)


@pytest.mark.parametrize(
    ("last", "loss"),
    [
        (nn.Identity(), nn.BCEWithLogitsLoss()),
        (nn.Sigmoid(), F.binary_cross_entropy),
        (nn.Identity(), nn.SoftMarginLoss()),
    ],
)
def test_one_output_for_two_classes_is_logistic_regression(last, loss):
    module = nn.Sequential(nn.Linear(4, 1), last).double()
    problem = netsim.from_torch(module, loss, SIGNS, 3, test=SIGNS)
    linear, x = netsim.logistic(SIGNS, 3, intercept=True, test=SIGNS), np.array([0.4, 0.1, -0.2, 0, 0.1])
    assert problem.gradient(x) == pytest.approx(linear.gradient(x)) and problem.accuracy(x) == linear.accuracy(x)


def test_class_weights_are_honoured_as_a_sum_and_doubted_as_a_mean():
    module, weight = net(), torch.tensor([1.0, 5.0, 0.2]).double()
    problem = netsim.from_torch(module, nn.CrossEntropyLoss(weight, reduction="sum"), CLASSES, 3, partition="sorted")
    assert_same_cost(problem, module, F.cross_entropy(module(INPUTS), LABELS, weight, reduction="none").mean())
    with pytest.warns(netsim.NetsimWarning, match="do not add up"):
        netsim.from_torch(module, nn.CrossEntropyLoss(weight), CLASSES, 3)


def test_a_run_that_diverges_says_so_even_if_the_loss_refuses_nan():
    module = nn.Sequential(nn.Linear(4, 4), nn.Linear(4, 1), nn.Sigmoid())
    problem = netsim.from_torch(module, nn.BCELoss(), SIGNS, 3)
    run = netsim.simulate(protocols.DGD(step=1e45), problem, netsim.Network(graphs.ring(3)), rounds=9)
    assert run.status == "diverged"


def noisy_problem(module=None):
    module = module or net(nn.BatchNorm1d(6), nn.Dropout(0.5))
    return netsim.from_torch(module, F.cross_entropy, CLASSES, 3, batch=6, partition="sorted", test=CLASSES)


def test_nothing_of_the_users_is_changed():
    module = net(nn.BatchNorm1d(6), nn.Dropout(0.5))
    before, state, threads = copy.deepcopy(module.state_dict()), torch.get_rng_state(), torch.get_num_threads()
    with torch.no_grad():
        problem = noisy_problem(module)
        problem.to_module(train(problem).x[0])
        assert not torch.is_grad_enabled()
    assert torch.equal(torch.get_rng_state(), state) and torch.get_num_threads() == threads
    assert all(torch.equal(value, before[name]) for name, value in module.state_dict().items())
    assert module.training and all(p.grad is None for p in module.parameters())


def test_dropout_and_batch_norm_leave_no_trace_between_calls(tmp_path):
    problem = noisy_problem()
    whole = train(problem)
    torch.manual_seed(1)
    measured = train(problem, metrics={"own": lambda s: s.problem.accuracy(s.x[1])})
    train(problem, rounds=5, checkpoint=tmp_path / "run.npz")
    continued = train(cloudpickle.loads(cloudpickle.dumps(problem)), checkpoint=tmp_path / "run.npz")
    assert np.array_equal(measured.x, whole.x) and np.array_equal(continued.x, whole.x)
    assert not np.allclose(train(problem, seed=1).x, whole.x)


def test_dropout_is_on_in_training_with_new_masks_and_off_in_measuring():
    module = nn.Sequential(nn.Dropout(0.25), nn.Linear(4, 1, bias=False)).double()
    problem = netsim.from_torch(module, lambda z, y: z.mean(), netsim.Dataset(np.ones((9, 4)), np.arange(9)), 1, 2)
    masks = np.array([problem.local.sampled_gradient(0, np.full(4, k / 7), np.array([0])) for k in range(300)])
    assert np.unique(masks) == pytest.approx([0, 4 / 3]) and np.mean(masks == 0) == pytest.approx(0.25, abs=0.04)
    assert problem.objective(np.ones(4)) == 4 and problem.gradient(np.ones(4)) == pytest.approx(np.ones(4))


def test_batch_norm_is_tested_with_the_statistics_of_the_training_rows():
    problem = noisy_problem()
    x = train(problem).x.mean(axis=0)
    trained = problem.to_module(x)
    signals = trained[0](INPUTS)
    assert torch.allclose(trained[1].running_mean, signals.mean(0)) and trained[1].momentum == 0.1
    assert torch.allclose(trained[1].running_var, signals.var(0)) and not trained.training
    assert problem.outputs(x, X[:1]) == pytest.approx(trained(INPUTS[:1]).detach().numpy())


def test_a_module_in_evaluation_mode_keeps_its_statistics():
    module = net(nn.BatchNorm1d(6), nn.Dropout(0.5)).eval()
    module[1].running_mean += 1
    problem = netsim.from_torch(module, F.cross_entropy, CLASSES, 3, batch=None)
    assert_same_cost(problem, module, F.cross_entropy(module(INPUTS), LABELS))
    assert torch.equal(problem.to_module(problem.start)[1].running_mean, module[1].running_mean)


class Apply(nn.Module):
    def __init__(self, function):
        super().__init__()
        self.function = function

    def forward(self, signals):
        return self.function(signals)


def sharing_memory():
    module = net(nn.Linear(6, 6), nn.Linear(6, 6))
    module[2].weight = nn.Parameter(module[1].weight.T)
    return module


@pytest.mark.parametrize(
    ("module", "options", "message"),
    [
        (lambda: nn.Linear, {}, "instance of torch.nn.Module"),
        (lambda: net().requires_grad_(False), {}, "nothing to train"),
        (lambda: net().half(), {}, r"module.float\(\)"),
        (lambda: nn.LazyLinear(3), {}, "Call it once"),
        (lambda: nn.Conv2d(1, 3, 2), {}, "4 features.*Unflatten"),
        (lambda: torch.jit.script(nn.Linear(4, 3)), {}, "plain nn.Module"),
        (sharing_memory, {}, "share their memory"),
        (lambda: net(nn.utils.spectral_norm(nn.Linear(6, 6))), {}, "buffer '1.weight_u'"),
        (lambda: net(Apply(lambda z: z * random.random())), {}, "could not be repeated"),
        (lambda: net(nn.Dropout()), {"batch": None}, "cannot be exact"),
        (lambda: net(nn.BatchNorm1d(6)), {"batch": 1}, "one row"),
        (net, {"loss": nn.CrossEntropyLoss}, "must be a function"),
        (net, {"loss": nn.MSELoss()}, "loss cannot take"),
        (net, {"loss": lambda z, y: (z.argmax(1) != y).double().mean()}, "no gradient"),
        (lambda: net(outputs=2), {}, "loss cannot take"),
        (lambda: net(outputs=1), {"loss": nn.BCEWithLogitsLoss()}, "needs two classes"),
        (lambda: net(outputs=1), {"loss": F.mse_loss, "data": NUMBERS, "test": NUMBERS}, "for classifiers"),
    ],
)
@pytest.mark.filterwarnings("ignore:Using a target size", "ignore::DeprecationWarning")
def test_what_cannot_be_run_honestly_is_refused(module, options, message):
    with pytest.raises(netsim.InputError, match=message):
        netsim.from_torch(module(), **{"loss": F.cross_entropy, "data": CLASSES, "agents": 3} | options)


def test_a_loss_that_reads_the_original_weights_is_refused():
    module = net()
    with pytest.raises(netsim.InputError, match="l2="):
        netsim.from_torch(module, lambda z, y: F.cross_entropy(z, y) + module[0].weight.norm(), CLASSES, 3)


def test_tied_parameters_and_equal_ones_have_different_keys():
    tied = nn.Sequential(nn.Linear(2, 2), nn.Linear(2, 2))
    tied[1].weight = tied[0].weight
    equal = copy.deepcopy(tied)
    assert identify(equal).digest == identify(tied).digest
    equal[1].weight = copy.deepcopy(equal[0].weight)
    assert identify(equal).digest != identify(tied).digest


def key_of(problem):
    identity = identify(*inputs_of(problem), across_releases=True)
    assert not identity.doubt
    return identity.digest


def test_the_key_sees_architecture_code_weights_and_loss_and_nothing_else():
    def layer(gain):
        class Scaled(nn.Module):
            def forward(self, signals):
                return gain * signals

        return Scaled()

    def build(middle=nn.Identity, change=lambda module: None, loss=F.cross_entropy, size=51):
        torch.manual_seed(0)
        change(module := net(middle()))
        return netsim.from_torch(module, loss, CLASSES, 3, 4, start=np.ones(size))

    def problems():
        middles = [nn.ReLU, nn.Dropout, lambda: nn.Dropout(0.1), lambda: layer(1), lambda: layer(2)]
        middles += [lambda: Apply(torch.sin), lambda: Apply(torch.cos), lambda: Apply(lambda z: z + 1)]
        yield from map(build, [nn.Identity, *middles])
        yield build(nn.Dropout, nn.Module.eval)
        yield build(change=lambda module: nn.utils.parametrizations.weight_norm(module[0]), size=57)
        yield build(change=lambda module: nn.init.zeros_(module[0].bias))
        yield build(change=lambda module: module[0].register_forward_hook(lambda _, rows, z: 2 * z))
        yield from (build(loss=nn.CrossEntropyLoss(label_smoothing=share)) for share in (0.0, 0.1))

    keys = list(map(key_of, problems()))
    assert len(set(keys)) == len(keys) and keys == list(map(key_of, problems()))
    problem = noisy_problem()
    before = key_of(problem)
    train(problem)
    assert key_of(problem) == before == key_of(cloudpickle.loads(cloudpickle.dumps(problem)))


def test_a_study_says_once_that_it_runs_on_simpy():
    methods, network = [protocols.DGD(0.5), protocols.ADPSGD(0.5)], netsim.Network(graphs.ring(3))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        netsim.compare(methods, noisy_problem(), network, 2, tol={"objective": 100}, gradients=10**5, jobs=1)
    assert sum("PyTorch module" in str(warning.message) for warning in caught) == 1


@pytest.mark.slow
def test_workers_give_the_same_runs():
    problem, network = noisy_problem(net(Apply(lambda z: z + 1), nn.Dropout())), netsim.Network(graphs.ring(3))
    far = netsim.compare([protocols.DGD(0.5)], problem, network, 2, tol=None, rounds=12, jobs=2)
    for seed, run in enumerate(*far.runs.values()):
        assert np.array_equal(run.x, train(problem, seed=seed).x)
    assert seed == 1
