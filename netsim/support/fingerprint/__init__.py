"""A digest of everything that determines a result: parameters, data, graphs and code.

It keys compiled code, checkpoints and the runs of a study. `objects` says what an object consists of, `code` what a
function or a class does, and `reader` folds all that into one digest.
"""

import uuid
from typing import Any

from netsim.support.fingerprint.code import names_in
from netsim.support.fingerprint.reader import Identity, identify
from netsim.support.origin import is_library, is_ours

__all__ = ["REMEDY", "Identity", "fingerprint", "identify", "is_library", "is_ours", "names_in"]

# What to tell the user after an identity's doubt.
REMEDY = "Keep that out of its code and parameters, or hold it in an object whose __getstate__ says what it is."


def fingerprint(*things: Any) -> str:
    """A hex digest that is equal, in any process, for equal things. If in doubt it equals no other."""
    identity = identify(*things)
    return uuid.uuid4().hex if identity.doubt else identity.digest
