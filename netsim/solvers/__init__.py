"""Single-machine methods for min f(x) + g(x) + h(Mx)."""

from netsim.problems.terms import L1, Ball, Box, Consensus, Equality, GroupL21, Hinge, Term
from netsim.solvers.admm import ADMM, ADMMPlus, IADMMPlus, PADMMPlus
from netsim.solvers.baselines import FISTA, LBFGS, ChambollePock
from netsim.solvers.builders import consensus, total_variation
from netsim.solvers.composite import Composite
from netsim.solvers.driver import solve
from netsim.solvers.dual_baselines import RCD, SDCA
from netsim.solvers.fixed_point import FixedPoint, RandomKM
from netsim.solvers.minibatch import PSMPDS, MinibatchPADMMPlus
from netsim.solvers.pd_cd import PDCD
from netsim.solvers.smart_cd import SMARTCD
from netsim.solvers.smooth import Smooth
from netsim.solvers.solution import Solution
from netsim.solvers.splitting import IPDS, ForwardBackward, VuCondat
from netsim.solvers.support_vectors import svm

__all__ = [
    # Problems
    "Composite",
    "FixedPoint",
    "Smooth",
    "consensus",
    "svm",
    "total_variation",
    # Terms
    "Ball",
    "Box",
    "Consensus",
    "Equality",
    "GroupL21",
    "Hinge",
    "Term",
    "L1",
    # Solving
    "Solution",
    "solve",
    # Coordinate methods
    "PDCD",
    "SMARTCD",
    # Full-vector and minibatch methods
    "ADMM",
    "ADMMPlus",
    "ForwardBackward",
    "IADMMPlus",
    "IPDS",
    "MinibatchPADMMPlus",
    "PADMMPlus",
    "PSMPDS",
    "RandomKM",
    "VuCondat",
    # Baselines
    "ChambollePock",
    "FISTA",
    "LBFGS",
    "RCD",
    "SDCA",
]
