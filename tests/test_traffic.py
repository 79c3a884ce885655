"""Traffic as Open MPI counts it: the busiest rank's bytes sent plus received in one product with 32 columns."""

import pytest
from support import MONITORING, data_files, needs, petscarrow, suite, table

ROW = 32 * 8
pytestmark = needs("openmpi", "zoltan")


def count(matrix, methods, ranks, *options):
    counted = table(suite("input_traffic", "-matrix", matrix, "-methods", methods, *options, ranks=ranks, env=MONITORING))
    for method, row in counted.items():
        # Before a product, ranks that hold each other's entries agree on changes in one small reduction
        assert method == "aij" or 0 <= row["bytes"] - row["planned_bytes"] <= 8 * ranks, (method, row)
    return counted


def predict(matrix, methods, ranks, *options, on=1):
    return table(petscarrow("predict", matrix, "-methods", methods, "-ranks", ranks, "-csv", *options, ranks=on))


@pytest.mark.parametrize("ranks", [4, 16])
@pytest.mark.parametrize("matrix", ["stars:20000", "web:10000", "kmer:10000"])
def test_prediction_equals_the_count(matrix, ranks):
    """Predicted on another number of ranks. Partitioners depend on that number, so HP-1D is predicted on the same."""
    methods, forest = "15d,15d-ordered,arrow,arrow-ordered", ["-mat_arrow_arrangement", "forest"]
    counted = count(matrix, f"{methods},hp1d,hp1d-ordered", ranks, *forest)
    predicted = predict(matrix, "hp1d,hp1d-ordered", ranks, on=ranks) | predict(matrix, methods, ranks, *forest, on=1 + ranks // 8)
    for method, row in counted.items():
        assert row["bytes"] == pytest.approx(predicted[method]["traffic_bytes"], abs=8 * ranks), method
        assert method == "aij" or row["planned_messages"] == predicted[method]["messages"]


def test_stars():
    counted = count("stars:200000", "arrow,arrow-ordered", 16)
    assert counted["arrow"]["bytes"] <= counted["aij"]["bytes"] / 50
    assert counted["arrow-ordered"]["bytes"] <= counted["aij"]["bytes"] / 100 and counted["arrow-ordered"]["balance"] <= 1.2


def test_a_hub_travels_by_tree(tmp_path):
    """Directly, the centre's owner would send 15 rows and receive 15."""
    (tmp_path / "star.txt").write_text("".join(f"0 {leaf}\n" for leaf in range(1, 3200)))
    arrow = count("star.txt", "arrow", 16, "-read_undirected")["arrow"]
    assert arrow["rounds"] > 1 and arrow["planned_bytes"] <= 10 * ROW


@pytest.mark.parametrize(("name", "gain"), [("dbpedia-country", 30), ("as-caida20071105", 2.5), ("musae-github", 1.4), ("wave", 1)])
def test_real_graphs(name, gain):
    for graph in data_files(f"graphs/{name}.mtx.gz") or pytest.skip("needs DATA"):
        counted = count(graph, "arrow", 16)
        assert counted["arrow"]["bytes"] <= counted["aij"]["bytes"] / gain
