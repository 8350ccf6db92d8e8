"""Decentralized protocols, one per file, on the local updates in `protocols.core`."""

from protocols.abg import ABG
from protocols.ad_psgd import ADPSGD
from protocols.admm import ADMM
from protocols.apapc import APAPC, OPAPC
from protocols.asy_sonata import ASYSONATA
from protocols.async_sgd import AsyncSGD
from protocols.atc_tracking import ATCTracking
from protocols.chebyshev import Chebyshev
from protocols.choco_sgd import ChocoSGD
from protocols.clipped_gossip import ClippedGossip
from protocols.dadao import DADAO
from protocols.dadmm_plus import DADMMPlus
from protocols.dapd import DAPD
from protocols.dgd import DGD
from protocols.dsgd import DSGD
from protocols.edge_admm import EdgeADMM
from protocols.exact_diffusion import ExactDiffusion
from protocols.extra import EXTRA, PGEXTRA
from protocols.fedavg import FedAvg
from protocols.gradient_tracking import GradientTracking
from protocols.gt_saga import GTSAGA
from protocols.lead import LEAD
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
from protocols.relaysum import RelaySum
from protocols.robust_push_sum import RobustPushSum
from protocols.scaffold import SCAFFOLD
from protocols.subgradient_push import SubgradientPush
from protocols.trimmed_mean import TrimmedMean
from protocols.walkman import Walkman

__all__ = [
    "ABG",
    "ADMM",
    "ADPSGD",
    "APAPC",
    "ASYSONATA",
    "DADAO",
    "DAPD",
    "DGD",
    "DSGD",
    "EXTRA",
    "GTSAGA",
    "LEAD",
    "NIDS",
    "OPAPC",
    "PDAPDS",
    "PGEXTRA",
    "PWG",
    "SCAFFOLD",
    "ATCTracking",
    "AsyncSGD",
    "Chebyshev",
    "ChocoSGD",
    "ClippedGossip",
    "DADMMPlus",
    "EdgeADMM",
    "ExactDiffusion",
    "FedAvg",
    "GradientTracking",
    "LinearizedADMM",
    "Metropolis",
    "PADMMPlus",
    "PairwiseGossip",
    "ProxSkip",
    "PushDIGing",
    "PushPull",
    "PushSum",
    "RelaxedADMM",
    "RelaySum",
    "RobustPushSum",
    "SubgradientPush",
    "TrimmedMean",
    "Walkman",
]
