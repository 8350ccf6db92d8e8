"""The numbers in a page are strict JSON, which is all that a browser reads."""

import json
import math

import numpy as np
import pytest

from netsim.views import web


@pytest.mark.parametrize(("last", "read"), [(0.5, 0.5), (math.nan, None), (-math.inf, None)])
def test_arrays_become_lists_and_what_is_not_finite_becomes_null(last, read):
    data = {
        "rows": [(np.int64(2), np.bool_(True), "NaN")],
        "values": np.array([1e-300, last]),
        "last": np.float32(last),
    }
    found = json.loads(web._as_json(data), parse_constant=pytest.fail)
    assert found == {"rows": [[2, True, "NaN"]], "values": [1e-300, read], "last": read}
