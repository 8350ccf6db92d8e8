"""Data as people hold it: a set for each site, a label or a column of sites, and unequal shares."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import netsim
from netsim import Dataset, load_data
from netsim.data.holdings import hold

# The feature `n` tells the rows apart.
FRAME = pd.DataFrame(
    {
        "n": np.arange(30.0) + 0.5,
        "site": list("cab" * 10),
        "ward": [10, 2, 7] * 10,
        "colour": ["red", "red", "green", "blue", "red", "red"] * 5,
        "y": [0, 1] * 15,
    }
)
PLAIN = Dataset(FRAME[["n"]], FRAME.y)


def shards(data, agents, partition=None, **more):
    held = hold(data, agents, partition, **more)
    return [part.astype(int).tolist() for part in np.split(held.data.X[held.order, 0], held.cuts[1:-1])]


def rows_of(site):
    return list(range("cab".index(site), 30, 3))


@pytest.mark.parametrize(
    ("labels", "order"),
    [
        (FRAME.site, "abc"),
        (FRAME.site.astype("string").iloc[::-1].iloc[::-1], "abc"),
        (FRAME.ward.to_numpy(), "abc"),
        (["x", 3, 2.5] * 10, "bac"),
        ([("b", 1), ("a", 10), ("a", 2)] * 10, "bac"),
        (pd.Categorical(FRAME.site, categories=list("bxca")), "bca"),
    ],
)
def test_agents_take_the_labels_in_sorted_order(labels, order):
    assert shards(PLAIN, 3, labels) == list(map(rows_of, order))


def test_a_category_with_no_rows_can_be_an_agent():
    assert shards(PLAIN, 4, pd.Categorical(FRAME.site, categories=list("xabc"))) == [[], *map(rows_of, "abc")]


@pytest.mark.parametrize("partition", ["site:site", "site:Ward", "site:3", FRAME.site, list(FRAME.ward)])
@pytest.mark.parametrize("ignore", [[], ["site", "ward"]])
def test_sites_stay_with_their_rows_when_some_are_dropped_and_held_out(partition, ignore):
    frame = FRAME.assign(colour=FRAME.colour.mask(FRAME.index == 4), y=FRAME.y.mask(FRAME.index == 9))
    data = load_data(load_data(frame, missing="drop", ignore=ignore, test=0.1), test=0.2)
    kept = set(data.X[:, 0].astype(int))
    assert len(kept) == 20
    assert shards(data, 3, partition) == [[row for row in rows_of(site) if row in kept] for site in "abc"]


@pytest.mark.parametrize("column", ["site", "ward"])
def test_the_sites_column_is_no_feature(column):
    data, wanted = (load_data(FRAME, test=0.2, standardize=True, ignore=ignore) for ignore in ([], column))
    held = hold(data, 3, f"site:{column}", test=data.test)
    assert held.data.features == wanted.features
    np.testing.assert_allclose(np.vstack([held.data.X, held.test.X]), np.vstack([wanted.X, wanted.test.X]), atol=1e-15)


def test_rows_that_were_reordered_are_not_given_their_old_sites():
    data = load_data([FRAME, FRAME], test=0.2)
    order = np.argsort(data.y)
    data.X, data.y = data.X[order], data.y[order]
    for agents, partition in ((2, None), (3, "site:site"), (3, [*FRAME.site] * 2)):
        with pytest.raises(netsim.InputError, match="reordered"):
            hold(data, agents, partition)


def test_a_named_feature_of_arrays_can_be_the_site():
    assert shards(Dataset(FRAME[["n", "ward"]], FRAME.y), 3, "site:ward") == list(map(rows_of, "abc"))


def test_sites_are_matched_by_name_and_may_be_sparse():
    X = np.arange(12.0).reshape(4, 3)
    first, second = Dataset(X[:1], [0], features="abc"), Dataset(sparse.csr_array(X[1:, ::-1]), [1] * 3, features="cba")
    held = hold([None, first, second], 3, test=second)
    assert held.data.X.toarray().tolist() == X.tolist() and held.cuts.tolist() == [0, 0, 1, 4]
    assert held.test.X.toarray().tolist() == X[1:].tolist()


@pytest.fixture
def files(tmp_path):
    """The second has no green, another order of columns and decimal commas."""
    north, south = FRAME[FRAME.site != "c"], FRAME[FRAME.site == "c"]
    north.drop(columns="site").to_csv(tmp_path / "north.csv", index=False)
    south[["y", "colour", "ward", "n"]].to_csv(tmp_path / "south.csv", index=False, sep=";", decimal=",")
    return [tmp_path / "north.csv", tmp_path / "south.csv"], pd.concat([north, south]).drop(columns="site")


def test_sites_that_were_encoded_apart_get_each_others_categories(files):
    paths, frame = files
    pooled, wanted = hold(list(map(load_data, paths)), 2).data, load_data(frame)
    assert pooled.features == wanted.features and pooled.X.tolist() == wanted.X.tolist()
    with pytest.warns(netsim.NetsimWarning, match="not standardized by the same figures"):
        hold([load_data(path, standardize=True) for path in paths], 2)


def test_sites_that_are_read_together_are_prepared_together(files):
    (north, south), frame = files
    data, wanted = (load_data(source, standardize=True, test=0.2) for source in ([north, None, south], frame))
    assert data.X.tolist() == wanted.X.tolist() and data.test.X.tolist() == wanted.test.X.tolist()
    first, second = np.diff(hold(wanted, 2, [0] * 20 + [1] * 10).cuts)
    assert np.diff(hold(data, 3).cuts).tolist() == [first, 0, second]


def test_a_column_that_is_ignored_may_be_at_some_sites_only():
    sources = [FRAME.drop(columns="site"), FRAME.drop(columns="colour")]
    assert load_data(sources, ignore=["site", "colour"]).features == ["n", "ward"]
    with pytest.raises(netsim.InputError, match="has the column 'site'"):
        load_data(sources, ignore="colour")


def test_libsvm_sites_are_padded_but_never_shifted(tmp_path):
    for name, text in {"a": "1 1:1\n", "b": "0 3:2\n", "c": "0 0:5 1:6\n"}.items():
        (tmp_path / name).write_text(text)
    a, b, c = (tmp_path / name for name in "abc")
    assert hold([load_data(a), load_data(b)], 2).data.X.toarray().tolist() == [[1, 0, 0], [0, 0, 2]]
    assert load_data([a, c]).X.toarray().tolist() == [[0, 1], [5, 6]]
    with pytest.raises(netsim.InputError, match="index 0"):
        hold([load_data(a), load_data(c)], 2)


@given(st.lists(st.integers(0, 50), min_size=1, max_size=9).filter(any), st.sampled_from(["iid", "sorted"]))
def test_shares_are_kept_and_only_a_zero_leaves_an_agent_empty(shares, name):
    dealt = shards(PLAIN, len(shares), f"{name}:{'/'.join(map(str, shares))}")
    sizes, exact = np.array(list(map(len, dealt))), 30 * np.array(shares) / sum(shares)
    assert sorted(sum(dealt, [])) == list(range(30)) and ((sizes > 0) == (exact > 0)).all()
    assert np.abs(sizes - exact).max() < 1 + np.sum((exact > 0) & (exact < 1))


@pytest.mark.parametrize("partition", [[21, 0, 9], np.array([0.7, 0, 0.3]), "contiguous:7,0,3"])
def test_sizes_are_counts_or_fractions(partition):
    assert list(map(len, shards(PLAIN, 3, partition))) == [21, 0, 9]


OTHER = Dataset(FRAME[["ward"]], FRAME.y)
BAD = {
    "list of 2 sites, and there are 3": ([PLAIN, None], 3),
    "No agent has any data": ([None, None], 2),
    "Leave out the partition": ([PLAIN, PLAIN], 2, "sorted"),
    "site 1 .* has 'ward'": ([PLAIN, OTHER], 2),
    "has 1 and another has 2": ([Dataset([[1]], [0]), Dataset(sparse.eye(2), [0, 1])], 2),
    "text at site 1": ([PLAIN, Dataset(PLAIN.X, FRAME.site)], 2),
    "list with one of those": ({"north": PLAIN}, 1),
    r"3 sites \('a', 'b', 'c'\), and there are 4": (PLAIN, 4, FRAME.site),
    "site of 3 rows": (PLAIN, 3, [0, 1, 2]),
    "Row 1 .* no site": (PLAIN, 2, pd.Series(["a", None, "b"] * 10, dtype="string")),
    "Row 2 .* no site": (PLAIN, 2, np.array([1, 2, np.nan] * 10)),
    "one plain label": (PLAIN, 1, [[1]] * 30),
    "must be a name": (PLAIN, 3, 3),
    "no named columns": (Dataset([[1]], [0]), 1, "site:a"),
    "Did you mean 'ward'": (OTHER, 3, "site:wards"),
    "no features beside": (OTHER, 3, "site:ward"),
    "one share for each of the 3": (PLAIN, 3, "iid:1/2"),
    "at least 0": (PLAIN, 2, "iid:1/-2"),
}


@pytest.mark.parametrize("message", BAD)
def test_bad_input_is_refused_with_its_cause(message):
    with pytest.raises(netsim.InputError, match=message):
        hold(*BAD[message])


def test_held_out_rows_that_may_not_match_are_pointed_out():
    for data, test in ((PLAIN, OTHER), (load_data("iris", standardize=True), load_data("iris"))):
        with pytest.warns(netsim.NetsimWarning, match="accuracy may be wrong"):
            hold(data, 2, test=test)
