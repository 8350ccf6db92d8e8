"""The small real data sets that come with scikit-learn."""

import importlib.util
from pathlib import Path

import numpy as np

from netsim.arrays import Floats
from netsim.data.dataset import Dataset

BUNDLED = ("breast_cancer", "diabetes", "digits", "iris", "wine")


def read_bundled(name: str) -> Dataset:
    """The same arrays as `sklearn.datasets.load_NAME`."""
    try:
        X, y = _from_files(name)
    except (OSError, ValueError):  # a release that keeps them elsewhere
        from sklearn import datasets

        X, y = getattr(datasets, f"load_{name}")(return_X_y=True)
    return Dataset(X, y, name)


def _from_files(name: str) -> tuple[Floats, np.ndarray]:
    """Importing scikit-learn takes longer than a small run does, so read its files directly."""
    package = importlib.util.find_spec("sklearn")
    folder = Path(package and package.origin or "").parent / "datasets" / "data"
    if name == "diabetes":
        X = np.loadtxt(folder / "diabetes_data_raw.csv.gz")
        return (X - X.mean(axis=0)) / X.std(axis=0) / len(X) ** 0.5, np.loadtxt(folder / "diabetes_target.csv.gz")
    file = {"digits": "digits.csv.gz", "wine": "wine_data.csv"}.get(name, f"{name}.csv")
    table = np.loadtxt(folder / file, delimiter=",", skiprows=int(name != "digits"))
    return table[:, :-1], table[:, -1].astype(int)
