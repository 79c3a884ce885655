"""Edge lists as data sets and tools write them."""

import re
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, assert_reads, notes, petscarrow, refusal, run, save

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
    "weight_and_remark": (lines("from,to,travel_time,remark\n", "{u},{v},{w},fine"), WEIGHTED),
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


@pytest.mark.parametrize("part", range(4))
def test_three_columns_read_as_in_the_first_release(part):
    """Release 0.1.0 read each of these headers as source, target and weight."""
    headers = (ROOT / "tests/data/headings-0.1.0.txt").read_text().split()
    for header in headers[part::4]:
        assert_reads(save("g.csv", lines(f"{header}\n", "{u},{v},{w}")), WEIGHTED)
    assert len(headers) > 60


def test_a_column_that_is_passed_over_gets_a_note():
    assert "-read_weight_column 3" in notes("convert", save("g.csv", lines("from,to,time\n", "{u},{v},{w}")), "-o", "a.mtx", ranks=2)
    assert not notes("convert", "g.csv", "-read_weight_column", 0, "-o", "a.mtx")


@pytest.mark.parametrize("top", ["smith jones\nbrown white\n", "smith99 jones01\n", "source target\nsmith jones\n"])
def test_text_ids_above_numbers_are_edges(top):
    said = notes("convert", save("g.txt", lines(top, "{u} {v}")), "-o", "a.csv", ranks=2)
    assert "read as text" in said and "\nsmith" in Path("a.csv").read_text()


def test_an_empty_first_weight_drops_no_others():
    assert "the weight is empty" in refusal("info", save("g.csv", lines("from,to,flow\n4,2,\n", "{u},{v},{w}")))


def test_an_unknown_header_gets_a_note():
    assert "-read_header 0" in notes("convert", save("g.txt", lines("alpha beta\n", "{u} {v}")), "-o", "a.mtx")
    assert_reads("g.txt", PLAIN)


@pytest.mark.parametrize(
    ("contents", "name"),
    [
        ("1 2 3\n2 1 3\n3 1 2 4\n4 3\n", "adjacency list"),
        ("1 2 3 4\n2 1 3\n3 1 2\n", "adjacency list"),
        ("1 2\n2 1\n3 1 2\n", "adjacency list"),
        (",a,b\na,0,1\nb,1,0\n", "adjacency matrix"),
        ('"a" "b" "c"\n"a" 0 1 1\n"b" 1 0 0\n"c" 1 0 0\n', "adjacency matrix"),
        ("0 1 0 1\n1 0 1 0\n0 1 0 1\n1 0 1 0\n", "adjacency matrix"),
        ("Title  KEY\n 3 1 1 1\npsa      2   2   1   0\n(3I2) (1I2)\n 1 2 2\n 2\n", "Boeing"),
        ("dl n=3 format=edgelist1\ndata:\n1 2\n2 3\n", "UCINET"),
        ("DL\nN=2\nFORMAT = FULLMATRIX\nDATA:\n0 1\n1 0\n", "UCINET"),
        ("# name: A\n# type: sparse bool matrix\n# nnz: 1\n# rows: 3\n# columns: 3\n2 1 1\n", "Octave"),
    ],
)
def test_other_tables_are_named(contents, name):
    message = refusal("info", save("g.txt", contents), ranks=2)
    assert name in message and "-read_weight_column" not in message


@pytest.mark.parametrize(
    ("contents", "name"),
    [
        ("<NUMBER OF NODES> 3\n<END OF METADATA>\n\n~ \tinit\tterm\tlength\t;\n\t1\t2\t9.5\t;\n\t1\t3\t4\t;\n\t2\t3\t4\t;\n", "TNTP"),
        ("# a\nb\nc\n# b\nc\n", "LGL"),
        ("# a\nb 0.5\nc 1\n# b\nc 2.5\n", "LGL"),
    ],
)
def test_the_advice_works(contents, name):
    message = refusal("info", save("g.txt", contents), ranks=2)
    assert f"this is {name}" in message
    run("sh", "-c", re.search("awk .*", message)[0].replace("FILE", "g.txt"))
    assert "3 x 3, 3 nonzeros" in petscarrow("info", "edges.txt")


def test_comments_that_are_no_vertices():
    for contents in ("# first\n1 2\n# second\n2 3\n", "# first\n1,2\n# second\n2,3\n", "dl a\na b\n"):
        assert "3 x 3, 2 nonzeros" in petscarrow("info", save("g.txt", contents))


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        ("source;target;weight\na;b;2,5\nb;c;1.500\nc;a;3\n", "3: '1.500' is ambiguous"),
        ("a\tb\t12.000\n" + "b\tc\t1\n" * 200 + "c\ta\t0,25\n", "1: '12.000' is ambiguous"),
        ("source,target,weight\na,b,\nb,c,3\nc,a,2\n", "2: the weight is empty"),
        ("source,target,weight,note\na,b,1,x\nb,c,,y\n", "3: the weight is empty"),
        ("1,2,\n2,3,3\n3,1,2\n", "1: the weight is empty"),
        ("1,2,4\n2,3,3\n3,1,\n", "3: the weight is empty"),
    ],
)
def test_doubtful_weights(contents, cause, ranks):
    assert cause in refusal("info", save("g.txt", contents), ranks=ranks)
    petscarrow("info", "g.txt", "-read_weight_column", 0)


def test_ids_that_are_spelled_alike_match():
    save("g.csv", lines("source,target,weight\n", "{u}.0,{v}.0,{w}"))
    petscarrow("multiply", "g.csv", "-x", save("x.csv", "id,a\n4.0,8\n1.0,1\n2.0,2\n3.0,4\n"), "-y", "y.npy", ranks=2)
    assert np.allclose(np.load("y.npy").ravel(), WEIGHTED @ [1, 2, 4, 8])
    assert "not the graph's" in refusal("multiply", "g.csv", "-x", save("x.csv", "id,a\n1,8\n1.0,1\n2.0,2\n3.0,4\n"))
