"""What the defences against attackers assume. They are never told who attacks."""

from dataclasses import dataclass

import numpy as np

from netsim import Byzantine, Setup
from netsim.arrays import Floats, Values
from netsim.errors import InputError, in_range, warn
from netsim.protocol import name_of
from protocols.core.annealed import Annealed


@dataclass(frozen=True)
class Defence(Annealed):
    attackers: Values = None

    limit = "approximate"
    private_terms = False
    schedules = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.attackers is not None:
            counts = list(self.attackers.values()) if isinstance(self.attackers, dict) else self.attackers
            if np.any(in_range("attackers", counts, 0) % 1):
                raise InputError(f"attackers counts neighbours, so it must be whole, not {self.attackers!r:.80}.")

    def assumed(self, lab: Setup, usual: np.ndarray, most: np.ndarray) -> Floats:
        """How many of its neighbours each agent takes for attackers, where its degree allows for `most`."""
        name, nodes = name_of(self), lab.network.wiring.topology.labels
        counts = usual if self.attackers is None else lab.per_agent("attackers", self.attackers)
        if counts[n := np.argmax(counts - most)] > most[n]:
            raise InputError(
                f"Node {nodes[n]!r} has too few neighbours, {lab.degree[n]}, for {name} to allow for {counts[n]:g} "
                f"attacking. It can allow for {most[n]:g}. Use a denser graph, or lower `attackers`, which may have "
                "one number per agent."
            )
        # Only the warning looks at the faults: a run without attackers has nothing to fear.
        is_attacked = any(isinstance(fault, Byzantine) for fault in lab.network.faults)
        if self.attackers is None and is_attacked and not counts.all():
            warn(
                f"{np.sum(counts == 0)} of the nodes, such as {nodes[np.argmin(counts)]!r}, have too few neighbours "
                f"for {name} to defend them, so they trust every message. Use a denser graph."
            )
        rows, few = np.sort(lab.problem.rows), int(min(counts.max(), lab.agents // 2))
        if few and rows[-few:].sum() > 2 * rows[:-few].sum():
            warn(
                f"{few} of the agents hold most of the data, and {name} cannot tell so few from attackers, so it may "
                "settle far from the optimum. Share the rows more evenly, or lower `attackers`."
            )
        return counts
