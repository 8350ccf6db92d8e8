"""LIBSVM files, archives, arrays and the steps that all formats share."""

import json
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import sparse
from sklearn import datasets, preprocessing

import netsim
from netsim import Dataset, InputError, load_data
from netsim.data import bundled
from tests.helpers import ROOT, classes

ENTRIES = st.just(0.0) | st.floats(-1e6, 1e6).filter(lambda value: abs(value) > 1e-6)


@pytest.fixture
def saved(tmp_path):
    def save(text, name="data"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return save


@pytest.mark.parametrize("name", bundled.BUNDLED)
def test_bundled_sets_equal_scikit_learns(name):
    X, y = getattr(datasets, f"load_{name}")(return_X_y=True)
    data = load_data(name)
    np.testing.assert_allclose(data.X, X, atol=1e-14)
    np.testing.assert_array_equal(data.y, y)


def test_bundled_sets_load_when_their_files_have_moved(monkeypatch):
    monkeypatch.setattr(bundled, "_from_files", lambda name: np.loadtxt("no such file"))
    assert load_data("iris").X.shape == (150, 4)


def test_plain_data_needs_no_slow_imports(saved):
    files = [str(saved("1 1:2\n-1 2:1\n")), str(saved("a,y\n1,2\n3,4\n", "t.csv")), "breast_cancer"]
    script = f"import netsim, sys; [netsim.load_data(f, standardize=True) for f in {files}]; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).split()
    assert not {"sklearn", "pandas"} & set(modules)


@given(arrays(float, (4, 5), elements=ENTRIES), st.booleans())
def test_reads_what_scikit_learn_writes(tmp_path, X, zero_based):
    X[0, [0, -1]] = 1
    file = str(tmp_path / "data")
    datasets.dump_svmlight_file(X, [2, 4, 4, 2], file, zero_based=zero_based, comment="a: b", query_id=[1, 1, 2, 2])
    data = load_data(file)
    np.testing.assert_allclose(data.X.toarray(), X, rtol=1e-15)
    assert data.y.tolist() == [2, 4, 4, 2]


def test_unsorted_indices_bare_labels_and_words_as_labels(saved):
    data = load_data(saved("spam 3:1.5 1:-2 # note\n\nham\nham\t2:1e2 \n"))
    assert data.X.toarray().tolist() == [[-2, 0, 1.5], [0, 0, 0], [0, 100, 0]]
    assert data.y.tolist() == ["spam", "ham", "ham"]


@pytest.mark.parametrize(
    "row, cause",
    [
        ("1 1:nan", "'1:nan' is not index:value"),
        ("1 1:0,5", "'1:0,5' is not"),
        ("1 -1:2", "'-1:2' is not"),
        ("1 1:2 3", "'3' is not"),
        ("1 1:1e999", "too large"),
        ("1 2:1 1:1 2:3", "occurs twice"),
        (f"1 {10**12}:1", "above the limit"),
        ("1,2 1:1", "several labels"),
        ("1:1 2:1", "no label"),
        ("nan 1:1", "no label"),
        ("one 1:1", "not a finite number"),
    ],
)
def test_a_bad_libsvm_row_is_named(saved, row, cause):
    with pytest.raises(InputError, match=f"data, line 4: .*{cause}"):
        load_data(saved(f"1 1:1\n\n-1\n{row}\n-1 2:1\n"))


def test_a_held_out_file_takes_the_training_files_width_and_base(saved):
    from_zero = saved("1 0:1 2:2\n-1 1:3\n", "train")
    assert load_data(from_zero, test=saved("+1 1:5\n")).test.X.toarray().tolist() == [[0, 5, 0]]
    from_one = saved("1 1:1\n-1 2:3\n", "train")
    assert load_data(from_one, test=saved("+1 2:5 9:1\n")).test.X.toarray().tolist() == [[0, 5]]


def test_npz_dense_and_sparse(tmp_path):
    file, X = tmp_path / "data.npz", sparse.csr_array([[0, 1.5], [2, 0]])
    np.savez_compressed(file, X=X.toarray(), y=["a", "b"])
    assert load_data(file).X.tolist() == [[0, 1.5], [2, 0]]
    np.savez(file, data=X.data, indices=X.indices, indptr=X.indptr, shape=X.shape, y=[0, 1])
    assert load_data(file).X.data.tolist() == [1.5, 2]
    for content, cause in [
        ({"X": np.array([{}]), "y": [1]}, "pickled objects are never read"),
        ({"A": [[1]]}, "holds A, not X and y"),
        ({"data": [1], "indices": [7], "indptr": [0, 1], "shape": [1, 2], "y": [1]}, "not a CSR matrix"),
    ]:
        np.savez(file, **content)
        with pytest.raises(InputError, match=cause):
            load_data(file)


@pytest.mark.parametrize(
    "X, y, cause",
    [
        ([[1, 2], [3, np.nan]], [0, 1], r"X\[1, 1\]"),
        (sparse.csr_array([[0, 1], [np.inf, 0]]), [0, 1], r"X\[1, 0\]"),
        (np.ma.masked_equal([[1], [9]], 9), [0, 1], r"X\[1, 0\]"),
        ([[1], [2]], [0, np.nan], r"y\[1\]"),
        ([[1], [2]], ["a", np.nan], r"y\[1\]"),
        ([[1], [2]], [None, 1], r"y\[0\]"),
        ([[1], [2]], [0], "2 rows"),
        ([[1j], [2]], [0, 1], "complex"),
        ([["a"], ["b"]], [0, 1], "real numbers"),
        ([1, 2], [0, 1], "rows and columns"),
    ],
)
def test_bad_arrays_are_refused(X, y, cause):
    with pytest.raises(InputError, match=cause):
        Dataset(X, y)


@pytest.mark.parametrize(
    "source, options, cause",
    [
        ("breast-cancer", {}, "Did you mean 'breast_cancer'"),
        ("nowhere/a1a", {}, "no file"),
        (".", {}, "folder"),
        (np.eye(2), {}, "must be a path"),
        ("iris", {"label": "a"}, "option for tables"),
        ("iris", {"positive": 7}, "from: 0, 1, 2"),
        ("iris", {"positive": [0, 1, 2]}, "at least one"),
        ("iris", {"test": 20}, "at most 1"),
        ("iris", {"test": 0.001}, "one part empty"),
        ("iris", {"test": "wine"}, "13 features"),
    ],
)
def test_bad_requests_are_refused(source, options, cause):
    with pytest.raises(InputError, match=cause):
        load_data(source, **options)


@given(arrays(float, (6, 3), elements=st.integers(-3, 3)), st.booleans())
def test_standardizing_agrees_with_scikit_learn(X, is_sparse):
    given_data = Dataset(sparse.csr_array(X) if is_sparse else X, np.arange(6))
    data = load_data(given_data, standardize=True, test=Dataset(2 * given_data.X, np.arange(6)))
    scaler = preprocessing.StandardScaler(with_mean=not is_sparse).fit(X)
    for found, raw in ((data.X, X), (data.test.X, 2 * X)):
        assert sparse.issparse(found) == is_sparse
        np.testing.assert_allclose(found.toarray() if is_sparse else found, scaler.transform(raw), atol=1e-12)
    assert (given_data.X != X).sum() == 0


def test_standardizing_constant_and_huge_features():
    data = load_data(Dataset([[0.1, 1e200], [0.1, -1e200], [0.1, 0]], [0, 1, 0]), standardize=True)
    np.testing.assert_allclose(data.X, [[0, 1.5**0.5], [0, -(1.5**0.5)], [0, 0]], atol=1e-15)


def test_a_split_is_seeded_disjoint_and_keeps_the_classes_shares():
    whole = Dataset(np.arange(100)[:, None], np.repeat([0, 1, 2], [70, 20, 10]))
    first, again, other = (load_data(whole, test=0.3, seed=seed) for seed in (1, 1, 2))
    assert sorted([*first.X.ravel(), *first.test.X.ravel()]) == list(range(100))
    assert np.bincount(first.test.y).tolist() == [21, 6, 3]
    assert (whole.y[first.X.ravel().astype(int)] == first.y).all()
    assert (first.X == again.X).all() and (first.X != other.X).any()
    assert (load_data(first).test.X == first.test.X).all()


def test_classes_against_the_rest():
    digits = load_data("digits").y
    assert (load_data("digits", positive=["1", 7]).y == np.where((digits == 1) | (digits == 7), 1, -1)).all()
    with pytest.raises(InputError, match="'yes.', which the training data lacks"):
        load_data(Dataset([[1], [2]], ["no", "yes"]), positive="yes", test=Dataset([[1]], ["yes."]))


def test_the_command_line_reports_held_out_accuracy(command, saved):
    data = classes()
    rows = [f"{n},{','.join(map(str, data.X[n]))},{'yes' if data.y[n] else 'no'}" for n in range(60)]
    file = saved("\n".join(["key,a,b,c,d,answer", *rows]), "t.csv")
    options = ["--label", "answer", "--ignore", "key", "--positive", "no", "--test", "0.25", "--standardize"]
    code, out, _ = command("run", "--graph", "ring:3", "--data", file, *options, "--engine", "simpy", "--json")
    same = load_data(file, label="answer", ignore="key", positive="no", test=0.25, standardize=True)
    weights = netsim.logistic(same, 3, l2=0.01).optimum.x
    assert (code, json.loads(out)["accuracy"]) == (0, np.mean(np.sign(same.test.X @ weights) == same.test.y))
