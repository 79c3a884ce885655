"""Edge lists as data sets and tools write them."""

import numpy as np
import pytest
from support import assert_reads, notes, petscarrow, refusal, save

pytestmark = pytest.mark.core
EDGES = [(1, 2, 2), (1, 3, 3), (2, 3, 5), (3, 4, 7), (4, 1, 0.5)]
WEIGHTED = np.zeros((4, 4))
for source, target, weight in EDGES:
    WEIGHTED[source - 1, target - 1] = weight
PLAIN = 1.0 * (WEIGHTED > 0)
NAMES = ["Ann Lee", "B, Jr", "c", "é"]


def lines(head, form):
    return head + "".join(
        form.format(u=u, v=v, w=w, i=i, j=i + 1, t=1082040961 + 977 * i, U=NAMES[u - 1], V=NAMES[v - 1]) + "\n"
        for i, (u, v, w) in enumerate(EDGES)
    )


LAYOUTS = {
    "times": (lines("user1,user2,timestamp\n", "{u},{v},{t}"), PLAIN),
    "rating_and_time": (lines("u,v,stars,date\n", "{u},{v},{w},2020-01-01 10:00"), WEIGHTED),
    "edge_id": (lines("edge_id,source_id,target_id\n", "{i},{u},{v}"), PLAIN),
    "id": (lines("id,a,b\n", "{j},{u},{v}"), PLAIN),
    "id_as_an_end": (lines("id,friend,weight\n", "{u},{v},{w}"), WEIGHTED),
    "weight_first": (lines("weight,node1,node2\n", "{w},{u},{v}"), WEIGHTED),
    "pandas": (lines(",node_1,node_2\n", "{i},{u},{v}"), PLAIN),
    "pandas_unnamed": (lines(",0,1,2\n", "{i},{u},{v},{w}"), WEIGHTED),
    "pandas_tabs": (lines("\tsource\ttarget\n", "{i}\t{u}\t{v}"), PLAIN),
    "r_table": (lines('"from" "to" "weight"\n', '"{j}" {u} {v} {w}'), WEIGHTED),
    "r_csv2": (lines('"";"V1";"V2"\n', '"{j}";{u}e+05;{v}00000'), PLAIN),
    "empty_cells": (lines("Label\tSource\tTarget\tKind\tWeight\n", "\t{u}\t{v}\t\t{w}"), WEIGHTED),
    "spaced_headings": (lines("Target Node\tSource Node\tEdge Weight\n", "{v}\t{u}\t{w}"), WEIGHTED),
    "aligned_by_tabs": (lines("source\ttarget\n", "{u}\t\t{v}"), PLAIN),
    "commented_header": (lines("# a graph\n# src dst time\n", "{u} {v} {t}"), PLAIN),
    "titles": (lines("My graph\nmade today\n", "{u}, {v}"), PLAIN),
    "names_under_a_title": (lines("sep=,\nsource,target\n", "n{u},n{v}"), PLAIN),
    "remarks": (lines("", "{u} {v} # one, two"), PLAIN),
    "savetxt": (lines("", "{u:.18e} {v:.18e} {w:.18e}"), WEIGHTED),
    "networkx": (lines("", "{u} {v} {{}}"), PLAIN),
    "networkx_weights": (lines("", "{u} {v} {{'colour': 'red', 'weight': np.float64({w})}}"), WEIGHTED),
    "snap": (lines("# Undirected graph: x.txt\n# FromNodeId\tToNodeId\n", "{u}\t{v}"), PLAIN + PLAIN.T),
    "konect": (lines("% sym posweighted\n% 5 4 4\n", "{u} {v}\t{w}\t{t}"), WEIGHTED + WEIGHTED.T),
    "konect_bipartite": (lines("% bip unweighted\n% 5 4 6\n", "{u} {v} "), np.pad(PLAIN, ((0, 0), (0, 2)))),
    "gephi": (lines("Source,Target,Type,Id,Label,Weight\n", '"{U}","{V}",Undirected,{i},,{w}'), WEIGHTED + WEIGHTED.T),
    "gephi_mixed": ("Source,Target,Type\na,b,Undirected\nb,c,Directed\n", np.array([[0, 1, 0], [1, 0, 1], [0, 0, 0]])),
    "names": (lines("", "{U}\t{V}"), PLAIN),
    "names_under_a_header": (lines("protein1 protein2 combined_score\n", "p{u} p{v} {w}"), WEIGHTED),
    "names_like_a_header": (lines("", "node{u} node{v}"), PLAIN),
    "names_before_numbers": ("a b\n10 9\n9 a\n", np.array([[0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1], [0, 0, 0, 0]])),
    "hashtags": (lines("from,to\n", "#t{u},#t{v}"), PLAIN),
    "dimacs": (lines("c roads\np sp 4 5\n", "a {u} {v} {w}"), WEIGHTED),
    "pace": (lines("p tw 5 5\n", "{u} {v}"), np.pad(PLAIN + PLAIN.T, (0, 1))),
    "commented_size": (lines("%%MatrixMarket matrix coordinate pattern general\n%4 4 5\n", "{u} {v}"), PLAIN),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(name):
    assert_reads(save("g.txt", LAYOUTS[name][0]), LAYOUTS[name][1], ranks=1 + 2 * (len(name) % 2))


DOUBTS = {
    "times": (lines("", "{u} {v} {t}"), ["-read_weight_column", 0], PLAIN),
    "pandas_header": (lines("0,1\n", "{u},{v}"), ["-read_header", 1], PLAIN),
    "counts": (lines("4 4 5\n", "{u} {v} {w}"), ["-read_header", 1], WEIGHTED),
    "unknown_header": (lines("left right\n", "n{u} n{v}"), ["-read_header", 1], PLAIN),
}


@pytest.mark.parametrize("name", DOUBTS)
def test_a_doubt_names_the_option_that_settles_it(name):
    text, options, expected = DOUBTS[name]
    assert options[0] in notes("convert", save("g.txt", text), "-o", "g.petsc") and not notes("convert", "g.txt", "-o", "g.petsc", *options)
    assert_reads("g.txt", expected, *options)


def test_options_choose_columns_and_vertices():
    save("g.txt", lines("", "{t} {v} {w} {u}"))
    options = ["-read_source_column", 4, "-read_target_column", 2, "-read_weight_column", 3]
    assert "source in column 4, target 2, weight 3; 0 header or comment lines skipped; directed; ids are numbers" in petscarrow(
        "convert", "g.txt", "-o", "g.petsc", *options
    )
    assert_reads("g.txt", np.pad(WEIGHTED, (1, 2)), *options, "-read_vertices", 7, ranks=2)
    assert_reads("g.txt", np.pad(WEIGHTED, (0, 3)), *options, "-read_vertices", 7, "-read_first_id", 1)
    assert "does not fit" in refusal("info", "g.txt", *options, "-read_vertices", 3, ranks=2)


def test_a_late_name_makes_all_ids_text():
    ends = [(str(i), str(i * 7 % 500)) for i in range(500)] + [("3", "x")]
    ids = sorted({end for edge in ends for end in edge})
    expected = np.zeros((501, 501))
    for source, target in ends:
        expected[ids.index(source), ids.index(target)] = 1
    assert "line 501" in notes("convert", save("g.txt", "".join(f"{u} {v}\n" for u, v in ends)), "-o", "g.petsc", ranks=3)
    assert_reads("g.txt", expected, ranks=5)
    assert "g.txt:501" in refusal("info", "g.txt", "-read_ids", "numbers", ranks=2)


@pytest.mark.parametrize(
    ("text", "name"), [("graph [\n node [\n", "GML"), ('<?xml version="1.0"?>\n', "GraphML"), ("*Vertices 3\n1 a\n", "Pajek")]
)
def test_foreign_formats_are_named(text, name):
    message = refusal("info", save("g.txt", text), ranks=2)
    assert name in message and "networkx" in message
