"""Decentralized protocols, one per file, on the local updates in `protocols.core`."""

from protocols.abg import ABG
from protocols.ad_psgd import ADPSGD
from protocols.admm import ADMM
from protocols.apapc import APAPC, OPAPC
from protocols.asy_sonata import ASYSONATA
from protocols.atc_tracking import ATCTracking
from protocols.chebyshev import Chebyshev
from protocols.choco_sgd import ChocoSGD
from protocols.dadao import DADAO
from protocols.dadmm_plus import DADMMPlus
from protocols.dapd import DAPD
from protocols.dgd import DGD
from protocols.edge_admm import EdgeADMM
from protocols.exact_diffusion import ExactDiffusion
from protocols.extra import EXTRA, PGEXTRA
from protocols.gradient_tracking import GradientTracking
from protocols.gt_saga import GTSAGA
from protocols.linearized_admm import LinearizedADMM
from protocols.metropolis import Metropolis
from protocols.nids import NIDS
from protocols.padmm_plus import PADMMPlus
from protocols.pairwise_gossip import PairwiseGossip
from protocols.pdapds import PDAPDS
from protocols.proxskip import ProxSkip
from protocols.push_diging import PushDIGing
from protocols.push_pull import PushPull
from protocols.push_sum import PushSum
from protocols.pwg import PWG
from protocols.relaxed_admm import RelaxedADMM
from protocols.robust_push_sum import RobustPushSum
from protocols.subgradient_push import SubgradientPush

__all__ = [
    "ABG",
    "ADMM",
    "ADPSGD",
    "APAPC",
    "ASYSONATA",
    "ATCTracking",
    "Chebyshev",
    "ChocoSGD",
    "DADAO",
    "DADMMPlus",
    "DAPD",
    "DGD",
    "EXTRA",
    "EdgeADMM",
    "ExactDiffusion",
    "GTSAGA",
    "GradientTracking",
    "LinearizedADMM",
    "Metropolis",
    "NIDS",
    "OPAPC",
    "PADMMPlus",
    "PDAPDS",
    "PGEXTRA",
    "PWG",
    "PairwiseGossip",
    "ProxSkip",
    "PushDIGing",
    "PushPull",
    "PushSum",
    "RelaxedADMM",
    "RobustPushSum",
    "SubgradientPush",
]
