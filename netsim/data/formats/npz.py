"""NumPy archives that hold features and labels."""

from scipy import sparse

from netsim.data.dataset import Dataset
from netsim.data.formats.format import Format, Hints
from netsim.data.reading.source import Source
from netsim.errors import InputError

_NAMES = (("x", "y"), ("features", "labels"), ("data", "target"))
_CSR_PARTS = ("data", "indices", "indptr", "shape")


def read_npz(source: Source, hints: Hints) -> Dataset:
    """Arrays named X and y, where the four parts of a CSR matrix may stand for X."""
    arrays = source.arrays()
    found = {name.lower(): array for name, array in arrays.items()}
    if all(part in found for part in _CSR_PARTS) and "y" in found:
        with source.blamed("a CSR matrix with labels"):
            if "format" in found and found["format"].astype(str) != "csr":
                raise ValueError("it is in another sparse format")
            X = sparse.csr_array((found["data"], found["indices"], found["indptr"]), shape=tuple(found["shape"]))
            X.check_format()
        found["x"] = X
    for features, labels in _NAMES:
        if features in found and labels in found:
            try:
                return Dataset(found[features], found[labels], source.name)
            except InputError as error:
                raise source.error(str(error)) from None
    raise source.error(f"it holds {', '.join(arrays)}, not X and y. Save it with numpy.savez(path, X=X, y=y).")


FORMATS = [Format("npz", lambda source: source.kind in ("npz", "npy"), read_npz)]
