"""Runs with a user's own code, behind the stored checkpoints. Leave them as they are: those cannot be made again."""

from dataclasses import dataclass

import graphs
import netsim
import protocols


@dataclass(frozen=True)
class Pull(netsim.Protocol):
    share: float = 0.3

    def setup(self, lab):
        return {"x": lab.problem.values, "share": self.share, "x_j": lab.inbox(lab.problem.values)}

    @staticmethod
    def on_wake(a):
        a.x = a.x + a.share * (a.x_j[a.pick(a.degree)] - a.x)
        a.broadcast(a.x)


@dataclass(frozen=True)
class Coin(netsim.Delay):
    longest: float = 2.0

    def sample(self, random):
        return self.longest * (random.uniform() < 0.5)


def own_run(name, k=1, delay=1.0, faults=(), **options):
    protocol, problem = protocols.DAPD(0.2, 2), netsim.averaging([1, 2, 4, 9])
    if name == "protocol":
        protocol = Pull(0.3 * k)
    if name == "costs":
        costs = [netsim.Cost(lambda x, c=c: (x[0] - c) ** 2, lambda x, c=c: 2 * (x - c), 2) for c in (1, 2, 4, 9 * k)]
        problem = netsim.custom(costs, 1)
    delay = Coin(2.0 * k) if name == "delay" else netsim.Exponential(delay)
    network = netsim.Network(graphs.ring(4), delay=delay, drop=0.1, faults=faults)
    return netsim.simulate(protocol, problem, network, **{"engine": "simpy", "record": 20, "seed": 2} | options)
