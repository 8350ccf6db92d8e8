"""A PyTorch module as a function of its weights and its rows, and of nothing else.

All agents, and the recorder, share one working copy of the module. So it must carry nothing from call to call.
"""

import contextlib
import copy
import zlib
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
import torch
from torch import nn

from netsim.arrays import Floats, Ints
from netsim.errors import InputError
from netsim.problems.neural.model import Model, blocks_of
from netsim.problems.neural.torch_loss import Criterion, scores_in

_TRIAL_ROWS = 13


class TorchModel(Model):
    """`module` is a copy that is never run, so that it identifies the problem for good."""

    obstacle = "the problem's cost is a PyTorch module"

    def __init__(self, module: Any, loss: Callable[..., Any], A: Floats, labels: np.ndarray) -> None:
        self.module, self._A = _copy_of(module), A
        self.precision = max(torch.finfo(weight.dtype).eps for weight in _trainable(self.module))
        picked = np.linspace(0, len(A) - 1, _TRIAL_ROWS).astype(int)
        x, rows = self.initial_weights(0), A[picked]
        with _explained(f"The module cannot take a table of {A.shape[1]} features", _RESHAPE), _isolated():
            outputs = self._measured.at(x)(rows)
            if len(scores_in(outputs)) != len(rows):
                raise ValueError(f"it gave {len(scores_in(outputs))} outputs for {len(rows)} rows")
        with _explained("The loss cannot take the module's outputs and the labels", _TARGETS), _isolated():
            self.criterion = Criterion(loss, outputs, labels)
            self.classes = self.criterion.classes
            y = self.targets(labels)
            self.criterion.read_reduction(outputs, y[picked])
            y[picked[[0, -1]]] = y.min(), y.max()  # the labels that the loss is most likely to refuse
            value = self.criterion.mean(outputs, y[picked])
        _check_reach(value, module)
        self._is_random = self._check_purity(x, rows, y[picked])
        name = getattr(getattr(loss, "func", loss), "__name__", type(loss).__name__)
        self.description = {"cost": "torch", "module": type(module).__name__, "loss": name}

    def _check_purity(self, x: Floats, A: Floats, y: Floats) -> bool:
        """Refuse a module that has a memory. Return whether it draws random numbers in training."""
        gradients = np.zeros((3, len(x)))
        for seed, total in zip((0, 0, 1), gradients, strict=True):
            self._add(self._trained, seed, x, A, y, 1.0, total)
        if changed := self._trained.changed_buffers(self.module):
            raise InputError(
                f"The module changes its buffer {changed[0]!r} as it runs, which would leak from one agent to the "
                "next. Call module.eval() if that keeps it fixed, or do without that layer."
            )
        if not np.isfinite(gradients).all():
            raise InputError("The gradient is NaN or infinite at the module's weights. Check the module and the loss.")
        if not np.array_equal(gradients[0], gradients[1]):
            raise InputError(
                "The module or the loss gives different gradients for the same weights and rows, so runs could not be "
                "repeated. Keep no state between calls, and draw random numbers from torch's global generator only."
            )
        return not np.array_equal(gradients[0], gradients[2])

    def check_batches(self, batch: int, rows: Ints) -> None:
        if self._is_random and not 0 < batch < rows.max():
            raise InputError(
                "The module draws random numbers, as dropout does, so its gradients cannot be exact. Give a batch that "
                "is smaller than an agent's rows, or turn dropout off with module.eval()."
            )
        if batch == 1 or 1 in rows:
            remedy = "Give each agent and each batch two rows or more, or use LayerNorm in place of BatchNorm."
            with _explained("The module cannot train on one row", remedy), _isolated():
                self._trained(self._A[:1])

    def initial_weights(self, seed: int) -> Floats:
        return np.concatenate([weight.detach().numpy().ravel() for weight in _trainable(self.module)], dtype=float)

    def targets(self, labels: np.ndarray) -> Floats:
        return super().targets(labels) if self.criterion.numbered else labels.astype(float)

    def choices(self, outputs: Floats) -> Ints:
        return self.criterion.choices(outputs)

    def loss(self, x: Floats, A: Floats, y: Floats) -> float:
        with _isolated(gradients=False):
            return float(self.criterion.mean(self._measured.at(x)(A), y))

    def add_gradient(self, x: Floats, A: Floats, y: Floats, weight: float, total: Floats) -> None:
        self._add(self._measured, 0, x, A, y, weight, total)

    def add_training_gradient(self, x: Floats, A: Floats, y: Floats, weight: float, total: Floats) -> None:
        # The run's seed picks the rows and so moves x. A seed made of both is new at each step, and needs no state.
        seed = zlib.crc32(x.tobytes(), zlib.crc32(A.tobytes())) if self._is_random else 0
        self._add(self._trained, seed, x, A, y, weight, total)

    def _add(self, net: "_Working", seed: int, x: Floats, A: Floats, y: Floats, weight: float, total: Floats) -> None:
        with _isolated(seed):
            value = self.criterion.mean(net.at(x)(A), y)
            for span, part in zip(net.spans, torch.autograd.grad(value, net.weights, allow_unused=True), strict=True):
                if part is not None:
                    total[span] += np.multiply(part.to_dense().numpy().ravel(), weight, dtype=float)

    def outputs(self, x: Floats, A: Floats) -> Floats:
        with _isolated(gradients=False):
            net = self._settled(self._tested, x)
            return np.concatenate(
                [scores_in(net(part)) for part in np.array_split(A, len(blocks_of(len(A))))], dtype=float
            )

    def module_with(self, x: Floats) -> nn.Module:
        with _isolated(gradients=False):
            return self._settled(_Working(self.module), x).module

    def _settled(self, net: "_Working", x: Floats) -> "_Working":
        """In evaluation mode, with the running statistics that a fixed sample of the training rows gives at x."""
        net.at(x).measuring()
        if net.norms:
            momenta = [norm.momentum for norm in net.norms]
            for norm in net.norms:
                norm.reset_running_stats()
                norm.momentum = None  # a plain average
            net(self._A[blocks_of(len(self._A))[0]])
            for norm, momentum in zip(net.norms, momenta, strict=True):
                norm.momentum = momentum
        net.module.eval()
        return net

    @cached_property
    def _trained(self) -> "_Working":
        return _Working(self.module)

    @cached_property
    def _measured(self) -> "_Working":
        return _Working(self.module).measuring()

    @cached_property
    def _tested(self) -> "_Working":
        return _Working(self.module)

    def __getstate__(self) -> dict[str, Any]:
        """Without the working copies, whose views would not survive the trip to another process."""
        return {name: value for name, value in vars(self).items() if not isinstance(value, _Working)}


class _Working:
    """A copy of the module whose weights can be set from a vector.

    Attributes:
        norms: The layers that normalize by the batch. They write their running statistics, and never read them.
    """

    def __init__(self, module: nn.Module) -> None:
        with _isolated():
            self.module = copy.deepcopy(module)
        self.weights = _trainable(self.module)
        self._views = [weight.detach().numpy() for weight in self.weights]
        ends = np.cumsum([view.size for view in self._views]).tolist()
        self.spans = [slice(start, end) for start, end in zip([0, *ends], ends, strict=False)]
        self._dtype = next(p.dtype for p in self.module.parameters() if p.is_floating_point())
        self.norms: list[Any] = [m for m in self.module.modules() if m.training and hasattr(m, "reset_running_stats")]

    def at(self, x: Floats) -> "_Working":
        for view, span in zip(self._views, self.spans, strict=True):
            view[...] = x[span].reshape(view.shape)
        return self

    def measuring(self) -> "_Working":
        """Turn dropout off, but go on normalizing by the batch."""
        self.module.eval()
        for norm in self.norms:
            norm.training = True
        return self

    def __call__(self, A: Floats) -> Any:
        return self.module(torch.tensor(A, dtype=self._dtype))  # a copy, which the module may write over

    def changed_buffers(self, original: nn.Module) -> list[str]:
        statistics, before = {id(b) for norm in self.norms for b in norm.buffers()}, dict(original.named_buffers())
        return [
            name
            for name, buffer in self.module.named_buffers()
            if id(buffer) not in statistics and not (name in before and torch.equal(buffer, before[name]))
        ]


_RESHAPE = "Match its first layer to that. A convolution needs the rows reshaped, as by nn.Unflatten(1, (1, 8, 8))."
_TARGETS = "It gets class numbers if the module has an output for each class, and otherwise the labels as floats."


@contextlib.contextmanager
def _isolated(seed: int = 0, gradients: bool = True) -> Iterator[None]:
    """On one thread, so that the last bits do not depend on the cores, and with torch's global state put back."""
    generator, threads = torch.default_generator, torch.get_num_threads()
    state = generator.get_state()
    generator.manual_seed(seed)
    torch.set_num_threads(1)
    try:
        with torch.inference_mode(False), torch.set_grad_enabled(gradients):
            yield
    finally:
        torch.set_num_threads(threads)
        generator.set_state(state)


@contextlib.contextmanager
def _explained(cause: str, remedy: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (RuntimeError, ValueError, TypeError, IndexError, AttributeError, AssertionError) as error:
        raise InputError(f"{cause}: {str(error).strip().rstrip('.')}. {remedy}") from error


def _trainable(module: nn.Module) -> list[nn.Parameter]:
    return [weight for weight in module.parameters() if weight.requires_grad]


def _copy_of(module: Any) -> nn.Module:
    if not isinstance(module, nn.Module):
        raise InputError(f"module must be an instance of torch.nn.Module, not {module!r:.60}.")
    if any(isinstance(part, torch.jit.ScriptModule) for part in module.modules()):
        raise InputError("A scripted or traced module cannot be copied or identified. Pass the plain nn.Module.")
    weights = _trainable(module)
    if not weights:
        raise InputError("The module has no parameter that requires a gradient, so there is nothing to train.")
    if any(map(nn.parameter.is_lazy, weights)):
        raise InputError("The module has lazy layers whose sizes are not yet known. Call it once on some rows first.")
    if others := {weight.dtype for weight in weights} - {torch.float32, torch.float64}:
        raise InputError(f"The module has {others.pop()} parameters. Convert it with module.float() or .double().")
    places = [weight.data_ptr() for weight in module.parameters() if weight.numel()]
    if len(set(places)) < len(places):
        raise InputError(
            "Two of the module's parameters share their memory, and would come apart in a copy. Tie them by using one "
            "parameter in both places, as in second.weight = first.weight."
        )
    remedy = "If it keeps its activations, pass one that has not been run."
    with _explained("The module cannot be copied", remedy), _isolated():
        return copy.deepcopy(module).cpu()


def _check_reach(value: torch.Tensor, original: nn.Module) -> None:
    """The loss must depend on the working copy's weights, and not on those of the user's own module."""
    if not value.requires_grad:
        raise InputError("The loss has no gradient. Compute it from the module's outputs, with torch's functions.")
    if any(part is not None for part in torch.autograd.grad(value, _trainable(original), allow_unused=True)):
        raise InputError(
            "The loss, or a function that the module holds, reads the parameters of your own module, which never "
            "change. Pass a penalty on the weights as l2= or l1=, and reach layers through `self` in forward."
        )
