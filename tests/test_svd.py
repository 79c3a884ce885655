"""petscarrow svd, and edge lists whose two ends have ids of their own."""

from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from support import FEATURES, SAMPLE, assert_reads, needs, notes, petscarrow, read, refusal, save

RATINGS = scipy.sparse.random(40, 25, 0.4, random_state=1, data_rvs=lambda n: np.arange(n) % 5 + 1.0).tocoo()
USERS, FILMS = 1 + 2 * np.arange(40), 1 + 3 * np.arange(25)
real_only = pytest.mark.skipif("complex" in FEATURES, reason="a complex table has two columns for each number")


def save_ratings(header="userId,movieId,rating\n", users=USERS, films=FILMS):
    lines = (f"{users[i]},{films[j]},{value}\n" for i, j, value in zip(RATINGS.row, RATINGS.col, RATINGS.data, strict=True))
    return save("ratings.csv", header + "".join(lines))


def ids_of(path):
    return Path(path).read_text().split()


@pytest.mark.core
@pytest.mark.parametrize("ranks", [1, 3])
def test_two_sided_lists_keep_their_ids_through_other_formats(ranks):
    names = [f"film{j:02}" for j in range(25)]
    for users, films in ((USERS, FILMS), (USERS + 100, names)):
        assert_reads(save_ratings(users=users, films=films), RATINGS, "-read_two_sided", ranks=ranks)
        petscarrow("convert", "out.petsc", "-o", "again.mtx", ranks=ranks)
        assert ids_of("again.mtx.ids") == list(map(str, users)) and ids_of("again.mtx.column_ids") == list(map(str, films))
    petscarrow("convert", SAMPLE, "-o", "again.mtx")
    assert not Path("again.mtx.column_ids").exists()


@real_only
def test_features_go_with_the_columns():
    save("x.csv", "id,a\n" + "".join(f"{film},{film / 2}\n" for film in FILMS[::-1]))
    petscarrow("multiply", save_ratings(), "-read_two_sided", "-x", "x.csv", "-y", "y.csv", ranks=2)
    assert np.allclose(np.loadtxt("y.csv", delimiter=","), np.c_[USERS, RATINGS @ FILMS / 2])


@pytest.mark.parametrize(
    ("ends", "has_two_sorts"),
    [
        *((ends, True) for ends in ("userId,movieId", "user_id,item_id", "UserID,ISBN", "doc,term", "customer,restaurant_id", "cell,gene")),
        *((ends, False) for ends in ("source,target", "user1,user2", "from_user,to_user", "user_id,friend_id", "u,v", "citing,cited")),
    ],
)
def test_headings_that_suggest_two_sorts_get_a_note(ends, has_two_sorts):
    convert = "convert", save_ratings(f"{ends},weight\n"), "-o", "out.mtx"
    assert ("-read_two_sided" in notes(*convert)) == has_two_sorts
    assert "-read_two_sided" not in notes(*convert, "-read_two_sided", 0)


def test_two_sides_are_no_graph():
    for command, *options in (["embed"], ["info", "-read_operator", "laplacian"], ["info", "-read_vertices", 99]):
        assert "need a graph" in refusal(command, save_ratings(), "-read_two_sided", *options)
    assert "square" in refusal("eigs", "ratings.csv", "-read_two_sided", ranks=2)
    assert "one set of ids" in refusal("convert", save("square.txt", "1 5\n2 6\n"), "-read_two_sided", "-o", "out.csv")


@pytest.mark.core
@needs("slepc")
@pytest.mark.parametrize(("options", "ranks"), [("", 1), ("-center", 3), ("-scale", 1), ("-center -scale", 2)])
def test_triplets(options, ranks):
    outputs = "-values", "s.npy", "-left", "u.npy", "-right", "v.npy"
    petscarrow("svd", save_ratings(), "-k", 5, *options.split(), *outputs, ranks=ranks)
    B = RATINGS.toarray()
    B = (B - ("-center" in options) * B.mean(0)) / (B.std(0, ddof=1) if "-scale" in options else 1)
    s, u, v = np.load("s.npy")[:, 0], np.load("u.npy"), np.load("v.npy")
    assert np.allclose(s, np.linalg.svd(B)[1][:5]) and np.allclose(B @ v, u * s) and np.allclose(B.T @ u, v * s)
    assert np.allclose(v.real.max(0), abs(v).max(0))
    assert ids_of("u.npy.ids") == list(map(str, USERS)) and ids_of("v.npy.ids") == list(map(str, FILMS))


@needs("slepc")
@real_only
def test_default_files_and_sides():
    vertices = np.union1d(USERS, FILMS)
    for header, rows, columns in (("", USERS, FILMS), ("user,item,rating\n", USERS, FILMS), ("source,target,weight\n", vertices, vertices)):
        petscarrow("svd", save_ratings(header))
        values, left, right = (np.loadtxt(f"ratings-{name}.csv", delimiter=",") for name in ("values", "left", "right"))
        assert np.allclose(values[:, 1], np.linalg.svd(RATINGS.toarray())[1][:10]) and left.shape[1] == right.shape[1] == 11
        assert np.array_equal(left[:, 0], rows) and np.array_equal(right[:, 0], columns)
    assert read(save("pairs.txt", "# Undirected graph\n1 2\n1 3\n"), "-read_two_sided", "auto").shape == (3, 3)
    petscarrow("svd", "pairs.txt", "-values", "none")
    assert not list(Path().glob("pairs-*")) and not Path("none").exists()


@needs("slepc")
def test_mistakes():
    save_ratings()
    for options, cause in {
        "-k 26": "has 25 singular values",
        "-left a.csv -right ./a.csv": "different files",
        "-left ratings.csv": "overwrite the input",
        "-centre": "-center",
        "-svd_type cross -center": "leave out -svd_type",
    }.items():
        assert cause in refusal("svd", "ratings.csv", *options.split(), ranks=1 + ("-k" in options))
    assert "larger -svd_max_it" in refusal("svd", "road:20000", "-svd_max_it", 1)
    scipy.io.mmwrite("huge.mtx", scipy.sparse.block_diag([[[1e200, 1], [1, 1]], RATINGS]))
    assert "range of the entries" in refusal("svd", "huge.mtx", "-k", 3)
