"""Traffic as counted at MPI's interface: the busiest rank's bytes sent plus received in one product with 32 columns."""

import re
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from support import data_files, needs, petscarrow, read, suite, table

ROW = 32 * 8
pytestmark = needs("zoltan")


def count(matrix, methods, ranks, *options):
    counted = table(suite("input_traffic", "-matrix", matrix, "-methods", methods, *options, program="suite-traffic", ranks=ranks))
    for method, row in counted.items():
        # Before a product, ranks that hold each other's entries agree on changes in one small reduction
        assert method == "aij" or 0 <= row["bytes"] - row["planned_bytes"] <= 8 * ranks, (method, row)
    return counted


def predict(matrix, methods, ranks, *options, on=1):
    return table(petscarrow("predict", matrix, "-methods", methods, "-ranks", ranks, "-csv", *options, ranks=on))


@pytest.mark.slow
@pytest.mark.parametrize("ranks", [5, 16])
@pytest.mark.parametrize("matrix", ["stars:20000", "web:10000"])
def test_prediction_equals_the_count(matrix, ranks):
    """Predicted on another number of ranks. Partitioners depend on that number, so HP-1D is predicted on the same."""
    methods, forest = "aij,15d,arrow,arrow-ordered,published", ["-mat_arrow_arrangement", "forest"]
    counted = count(matrix, f"{methods},hp1d,hp1d-ordered", ranks, *forest)
    predicted = predict(matrix, "hp1d,hp1d-ordered", ranks, on=ranks) | predict(matrix, methods, ranks, *forest, on=1 + ranks // 8)
    for method, row in counted.items():
        assert row["bytes"] == pytest.approx(predicted[method]["traffic_bytes"], abs=8 * ranks), method
        assert method == "aij" or row["messages"] == row["planned_messages"] == predicted[method]["messages"], method


def test_traffic_between_nodes():
    """AIJ's is counted again here, from the matrix."""
    A, n, ranks = read("web:4000").tocoo(), 4000, 16
    plans = {
        size: predict("web:4000", "arrow,15d", ranks, "-ranks_per_node", size, "-alpha", 0, "-beta", 1e-3, on=2) for size in (1, 4, 16)
    }
    user, owner = (np.unique(np.c_[A.row // (n // ranks), A.col], axis=0) // [4, 4 * n // ranks]).T
    crossing = np.bincount(np.r_[user[user != owner], owner[user != owner]])
    assert plans[4]["aij"]["off_node_bytes"] == crossing.max() * ROW
    one_way = max(np.bincount(end[user != owner]).max() for end in (user, owner))
    assert plans[4]["aij"]["network_ms"] == pytest.approx(one_way * ROW)
    for method, alone in plans[1].items():
        assert alone["off_node_bytes"] == alone["traffic_bytes"] and plans[16][method]["off_node_bytes"] == 0
        assert 0 < plans[4][method]["off_node_bytes"] < 4 * alone["traffic_bytes"]


@pytest.mark.parametrize("shape", ["road", "kmer", "stars"])
def test_published_stays_within_three_blocks(shape):
    assert predict(f"{shape}:200000", "published", 16)["published"]["traffic_bytes"] <= 3 * 200000 / 16 * ROW


@pytest.mark.parametrize(("fitting", "odd"), [(16, 17), (128, 130)])
def test_15d_is_fair_on_any_rank_count(fitting, odd):
    traffic = [predict("road:20000", "15d", ranks)["15d"]["traffic_bytes"] for ranks in (fitting, odd)]
    assert traffic[1] <= 1.25 * traffic[0]


def test_stars():
    counted = count("stars:200000", "aij,arrow,arrow-ordered", 16)
    assert counted["arrow"]["bytes"] <= counted["aij"]["bytes"] / 50
    assert counted["arrow-ordered"]["bytes"] <= counted["aij"]["bytes"] / 100 and counted["arrow-ordered"]["balance"] <= 1.2


def test_a_hub_travels_by_tree(tmp_path):
    """Directly, the centre's owner would send 15 rows and receive 15."""
    (tmp_path / "star.txt").write_text("".join(f"0 {leaf}\n" for leaf in range(1, 3200)))
    arrow = count("star.txt", "arrow", 16, "-read_undirected")["arrow"]
    assert arrow["rounds"] > 1 and arrow["planned_bytes"] <= 10 * ROW


@pytest.mark.parametrize(("name", "gain"), [("dbpedia-country", 30), ("as-caida20071105", 2.5), ("musae-github", 1.4)])
def test_real_graphs(name, gain):
    for graph in data_files(f"graphs/{name}.mtx.gz") or pytest.skip("needs DATA"):
        counted = count(graph, "aij,arrow", 16)
        assert counted["arrow"]["bytes"] <= counted["aij"]["bytes"] / gain


@needs("openmpi")
@pytest.mark.parametrize("method", ["aij", "arrow"])
def test_open_mpi_sees_nothing_else(method):
    """Its monitoring sees every message but persistent ones: all of AIJ's, and of ours only the small reduction."""
    moved = Counter()
    for more, sign in ((0, -1), (4, 1)):
        settings = {"": "ob1,monitoring", "_monitoring_enable": "1", "_monitoring_enable_output": "3", "_monitoring_filename": f"run{more}"}
        options = ["-matrix", "social:20000", "-methods", method, "-more", more]
        env = {f"OMPI_MCA_pml{key}": value for key, value in settings.items()}
        suite("input_traffic", *options, program="suite-traffic", ranks=4, env=env)
        records = "".join(path.read_text() for path in Path().glob(f"run{more}.*"))
        for sender, receiver, size in re.findall(r"^E\t(\d+)\t(\d+)\t(\d+) bytes", records, re.M):
            moved.update({sender: sign * int(size), receiver: sign * int(size)})
    expected = count("social:20000", method, 4)[method]["bytes"] if method == "aij" else 0
    assert max(moved.values()) / 4 == pytest.approx(expected, abs=128)


@pytest.mark.parametrize(("stars", "rows"), [(64, 4), (8, 8), (3, 16)])
def test_stars_stay_whole(stars, rows):
    """Every centre is a hub. A part should meet only the stars at its two ends, whether they are smaller than a part or larger."""
    name = np.random.default_rng(1).permutation(48000)
    Path("stars.txt").write_text("".join(f"{name[v % stars]} {name[v]}\n" for v in range(stars, len(name))))
    ordered = predict("stars.txt", "arrow-ordered", 16, "-read_undirected", "-mat_arrow_arrangement", "forest")["arrow-ordered"]
    assert ordered["traffic_bytes"] <= rows * ROW and ordered["balance"] <= 1.05


def test_auto_finds_communities_when_the_work_pays():
    """64 dense groups under shuffled names, and one edge in ten between them."""
    rng, n, group = np.random.default_rng(1), 12800, 200
    tails = rng.integers(0, n, 8 * n)
    heads = np.where(
        rng.random(len(tails)) < 0.1, rng.integers(0, n, len(tails)), tails // group * group + rng.integers(0, group, len(tails))
    )
    np.savetxt("groups.txt", rng.permutation(n)[np.column_stack([tails, heads])], "%d")
    few, many = (
        predict("groups.txt", "arrow-ordered", 16, "-read_undirected", "-mat_arrow_products", n)["arrow-ordered"] for n in (1, 11250)
    )
    assert many["traffic_bytes"] <= predict("groups.txt", "hp1d-ordered", 16, "-read_undirected")["hp1d-ordered"]["traffic_bytes"]
    assert many["traffic_bytes"] <= few["traffic_bytes"] / 3
