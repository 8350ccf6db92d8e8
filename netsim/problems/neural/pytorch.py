"""A PyTorch module as a cost. PyTorch is imported only when one is built."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, Unpack

from netsim.arrays import Floats
from netsim.errors import InputError
from netsim.problems.neural.training import Options, Training

if TYPE_CHECKING:
    from netsim.problems.neural.torch_model import TorchModel


def from_torch(
    module: Any, loss: Callable[..., Any], data: Any, agents: int, batch: int | None = 16, **options: Unpack[Options]
) -> "TorchTraining":
    """Train a copy of a PyTorch module. F is its mean loss over all rows. It runs on SimPy, with the extra "torch".

    x holds the parameters that require a gradient, in the order of `module.parameters()`, and starts from their
    values. The options are those of `mlp`. The problem's `to_module(x)` gives a module with the weights x.

    Args:
        module: It is called with a table of rows by features, and is itself never changed.
        loss: `loss(outputs, targets)` gives the rows' mean loss, their sum, or one loss for each.
        data: A `Dataset`, or one for each agent.
        agents: How many agents share the rows.
        batch: Rows per stochastic gradient, or None for exact gradients.
    """
    try:
        import torch  # noqa: F401
    except ImportError as error:
        raise InputError(
            f"from_torch needs PyTorch ({error}). Install it with pip install '.[torch]' in netsim's folder, or use "
            "netsim.mlp, which does without."
        ) from None
    from netsim.problems.neural.torch_model import TorchModel

    problem = TorchTraining(partial(TorchModel, module, loss), data, agents, batch, options)
    problem.model.check_batches(problem.local.batch, problem.rows)
    return problem


class TorchTraining(Training):
    model: "TorchModel"

    def to_module(self, x: Floats) -> Any:
        """A new module with the weights x, in evaluation mode: the one whose accuracy a run reports."""
        return self.model.module_with(self.as_point("x", x))

    @property
    def data(self) -> Any:
        return *super().data, self.model.module, self.model.criterion.function
