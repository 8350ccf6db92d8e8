"""The real data files, against their published shapes and other readers."""

import numpy as np
import pandas as pd
import pytest
from sklearn import datasets, linear_model

import netsim
from tests.helpers import shared

LIBSVM = {
    "a1a": (1605, 119),
    "a9a": (32561, 123),
    "a9a.t": (16281, 123),
    "w1a.txt": (2477, 300),
    "mushrooms": (8124, 112),
    "heart_scale": (270, 13),
    "breast-cancer": (683, 10),
    "colon-cancer": (62, 2000),
    "rcv1_first100": (100, 47148),
    "cocoa_small_train.dat": (2000, 9947),
    "cocoa_small_test.dat": (600, 9930),
    "housing_scale": (506, 13),
    "dna.scale": (2000, 180),
    "news20.bz2": (15935, 62061),
}


@pytest.mark.parametrize("name", LIBSVM)
def test_libsvm_files(name):
    file = shared(f"datasets/{name}")
    data, (X, y) = netsim.load_data(file), datasets.load_svmlight_file(str(file))
    assert (data.X.shape, data.X.nnz) == (LIBSVM[name], X.nnz)
    assert (data.X != X).nnz == 0 and (data.y == y).all()


@pytest.mark.parametrize(
    "name, label, ignore, shape",
    [
        ("penguins.csv", "species", [], (344, 9)),
        ("titanic.csv", "survived", ["alive"], (891, 28)),
        ("winequality-red.csv", "quality", [], (1599, 11)),
        ("covtype_kaggle_train.csv", "Cover_Type", ["Id"], (15120, 54)),
    ],
)
def test_tables(name, label, ignore, shape):
    file = shared(f"datasets/{name}")
    data = netsim.load_data(file, label=label, ignore=ignore, missing="mean")
    frame = pd.read_csv(file, sep=";" if "wine" in name else ",")
    features = pd.get_dummies(frame.drop(columns=[label, *ignore]), prefix_sep="=").astype(float)
    assert data.X.shape == features.shape == shape
    np.testing.assert_allclose(data.X, features.fillna(features.mean())[data.features], rtol=1e-13)
    assert data.y.tolist() == frame[label].tolist()


def test_the_traps_in_the_files_are_pointed_out():
    with pytest.warns(netsim.NetsimWarning, match="'alive' restates the label"):
        netsim.load_data(shared("datasets/titanic.csv"), label="survived", missing="mean")
    with pytest.warns(netsim.NetsimWarning, match="standardize"):
        netsim.logistic(netsim.load_data(shared("datasets/breast-cancer")), 4, l2=0.01)


@pytest.mark.parametrize(
    "cost, train, test",
    [("logistic", "a1a", "a9a.t"), ("logistic", "cocoa_small_train.dat", "cocoa_small_test.dat")]
    + [("softmax", "dna.scale", 0.25)],
)
def test_held_out_accuracy_with_an_intercept_equals_scikit_learns(cost, train, test):
    test = shared(f"datasets/{test}") if isinstance(test, str) else test
    data = netsim.load_data(shared(f"datasets/{train}"), test=test)
    problem = getattr(netsim, cost)(data, 4, l2=0.01, intercept=True, test=data.test)
    peer = linear_model.LogisticRegression(C=100 / len(data.y), tol=1e-10, max_iter=1000).fit(data.X, data.y)
    weights = problem.optimum.x.reshape(data.X.shape[1] + 1, -1)[:-1]
    np.testing.assert_allclose(weights, peer.coef_.T, atol=1e-4)
    assert problem.accuracy(problem.optimum.x) == pytest.approx(peer.score(data.test.X, data.test.y), abs=2e-4)
