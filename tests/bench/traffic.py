"""Traffic of the busiest rank in dense rows: counted at MPI's interface on 16 ranks, and modelled by the planner beyond."""

import tempfile

import numpy as np
from common import ROOT, ROW_BYTES, SHAPES, available, by_method, command, header, matrix, output, records, row, target

# Zoltan PHG's rows for 16 parts, from a study made before this library, which the targets are set against
REFERENCE_HP1D = dict(zip(SHAPES, [184_120, 480, 265, 16_423, 197_226, 5_355], strict=True))
REFERENCE_HP1D |= {"dbpedia-country": 79_911, "as-caida20071105": 3_863, "higgs-mention": 1_214, "USA-road-NY": 190}
REFERENCE_HP1D |= {"cnr-2000": 902, "musae-github": 19_211, "wave": 4_601}
CALLER_GAIN = {"stars": 50, "dbpedia-country": 30, "as-caida20071105": 2.5, "musae-github": 1.4}
ORDERED_GAIN = {"stars": 100, "dbpedia-country": 100, "as-caida20071105": 3.5, "musae-github": 1.3}
METHODS = ["aij", "15d", "hp1d-ordered", "arrow", "arrow-ordered", "published"]
# HP-1D always pays for its partitioner, and we do so for a job that is long enough
LONG_JOB = ["-mat_arrow_products", 1_000_000]
PLOTTED = [method for method in METHODS if method != "hp1d-ordered"]
LABELS = dict(zip(METHODS, ["AIJ", "1.5D", "HP-1D, ordered", "arrow", "arrow layout", "published"], strict=True))


def traffic():
    """Counted by MPI on 16 ranks, with the shapes at 200,000 rows."""
    header("matrix", *LABELS.values(), "its balance")
    for name in available(REFERENCE_HP1D):
        arguments = ["-case", "input_traffic", "-matrix", matrix(name, 200_000), "-methods", ",".join(METHODS), *LONG_JOB]
        counted = by_method(output(command("suite-traffic", *arguments, ranks=16)))
        rows, balance = {method: counted[method]["bytes"] / ROW_BYTES for method in METHODS}, counted["arrow-ordered"]["balance"]
        row(name, *(round(rows[method]) for method in METHODS), balance)
        target(f"{name}, AIJ over arrow", rows["aij"] / rows["arrow"], CALLER_GAIN.get(name, 1))
        target(f"{name}, reference over the arrow layout", REFERENCE_HP1D[name] / rows["arrow-ordered"], ORDERED_GAIN.get(name, 1 / 1.25))
        target(f"{name}, our HP-1D over the reference", rows["hp1d-ordered"] / REFERENCE_HP1D[name], at_most=1.3)
        if name in ("road", "kmer"):
            target(f"{name}, published, in blocks of n / 16 rows", rows["published"] / 12_500, at_most=3)
        target(f"{name}, balance", balance, at_most=1.2)


def predict(path, ranks, methods=METHODS, options=LONG_JOB):
    counts = ",".join(map(str, ranks))
    words = command("petscarrow", "predict", path, "-csv", "-quiet", "-ranks", counts, "-methods", ",".join(methods), *options)
    return {(int(record["ranks"]), record["method"]): record for record in records(output(words))}


def planned():
    """Traffic on 16 ranks as the planner counts it, which is much quicker where 16 ranks must share a few cores."""
    header("matrix", *LABELS.values(), "arrow layout's balance")
    for name in available(REFERENCE_HP1D):
        plans = predict(matrix(name, 200_000), [16])
        row(name, *(round(plans[16, method]["traffic_bytes"] / ROW_BYTES) for method in METHODS), plans[16, "arrow-ordered"]["balance"])


def plot(studies, ranks, name):
    import matplotlib.pyplot as plt

    figure, panels = plt.subplots(
        1, len(studies), figsize=(3.3 * len(studies) + 1.6, 3.3), sharey=True, squeeze=False, layout="constrained"
    )
    for axes, (title, study) in zip(panels[0], studies.items(), strict=True):
        for method, marker in zip(PLOTTED, "sDoox", strict=True):
            axes.loglog(ranks, [study[p, method]["traffic_bytes"] / ROW_BYTES for p in ranks], marker=marker, label=LABELS[method])
        axes.set(title=title, xlabel="ranks")
        axes.set_xticks(ranks, map(str, ranks))
        axes.minorticks_off()
        axes.grid(alpha=0.3)
    panels[0][0].set_ylabel("busiest rank's rows (modelled)")
    panels[0][-1].legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    figure.savefig(ROOT / f"share/doc/{name}.png", dpi=80)


def plots():
    """Draws the plots of share/doc/scaling.md. They leave out the partitioners, which take many minutes for 1,024 parts."""
    forest, strong, weak = ["-mat_arrow_arrangement", "forest"], [16, 128, 1024], [8, 16, 32, 64, 128]
    plot(
        {name: predict(matrix(name), strong, PLOTTED, forest) for name in available(["stars", "kmer", "cnr-2000"])},
        strong,
        "strong-scaling",
    )
    study = {key: plan for p in weak for key, plan in predict(f"stars:{12_500 * p}", [p], PLOTTED, forest).items()}
    plot({"stars, 12,500 rows a rank": study}, weak, "weak-scaling")


def scaling():
    """Traffic on 128 ranks, and weak scaling up to that, modelled."""
    strong = {name: predict(matrix(name), [128]) for name in available(["stars", "kmer", "cnr-2000"])}
    header("128 ranks", *(f"{label} {unit}" for unit in ("rows", "ms") for label in LABELS.values()))
    for name, study in strong.items():
        rows = {method: round(study[128, method]["traffic_bytes"] / ROW_BYTES) for method in METHODS}
        row(name, *rows.values(), *(study[128, method]["alpha_beta_ms"] for method in METHODS))
        target(f"{name}, 1.5D over published on 128 ranks (the paper: 3 to 5)", rows["15d"] / rows["published"], 3)
        target(f"{name}, 1.5D over the arrow layout on 128 ranks", rows["15d"] / rows["arrow-ordered"], 5)
    ranks, weak = [8, 16, 32, 64, 96, 128], {}
    header("stars, 12,500 rows a rank", *LABELS.values(), "published ms", "arrow layout ms")
    for p in ranks:
        weak |= predict(f"stars:{12_500 * p}", [p])
        times = [weak[p, method]["alpha_beta_ms"] for method in ("published", "arrow-ordered")]
        row(p, *(round(weak[p, method]["traffic_bytes"] / ROW_BYTES) for method in METHODS), *times)
    for method in ("arrow", "arrow-ordered"):
        target(
            f"{method}, growth from 8 to 128 ranks", weak[128, method]["traffic_bytes"] / weak[8, method]["traffic_bytes"], at_most=7 / 3
        )


def nodes():
    """Rows that enter and leave the busiest of 128 nodes, modelled, with 64 ranks a node and with one. The layout is the forest's."""
    methods = ["aij", "arrow", "arrow-ordered"]
    header("matrix", *(f"{LABELS[method]}, {size}" for method in methods for size in (64, 1)))
    for name in available(["stars", "kmer", "dbpedia-country", "cnr-2000", "musae-github"]):
        plans = {}
        for size in (64, 1):
            plans |= predict(matrix(name), [128 * size], methods, ["-ranks_per_node", size, "-mat_arrow_arrangement", "forest"])
        row(name, *(round(plans[128 * size, method]["off_node_bytes"] / ROW_BYTES) for method in methods for size in (64, 1)))


def count_blocks(rows, columns, width):
    return len(np.unique(rows // width * 2**32 + columns // width))


def blocks():
    """Non-empty blocks of a 128th of the rows, counted: in a plain tiling, and in the levels of the published algorithm."""
    header("matrix", "tiling", "levels", "ratio")
    for name in available(["stars", "kmer", "cnr-2000"]):
        with tempfile.TemporaryDirectory() as folder:
            output(command("petscarrow", "convert", matrix(name), "-quiet", "-o", f"{folder}/a.petsc"))
            words = np.fromfile(f"{folder}/a.petsc", ">i4").astype(np.int64)
            n, count, width = words[1], words[3], -(-words[1] // 128)
            options = ["-layout", "caller", "-png", "none", "-quiet", "-mat_arrow_arrangement", "forest", "-mat_arrow_width", width]
            output(command("petscarrow", "decompose", matrix(name), *options, "-save", f"{folder}/a.arrow"))
            # share/doc/formats.md has the layout of this file
            places = np.fromfile(f"{folder}/a.arrow", "<i8")[11:-1].reshape(-1, 4 + n)[:, 4:]
        ends = np.array([np.repeat(np.arange(n), words[4 : 4 + n]), words[4 + n : 4 + n + count]])
        tiles, in_levels = count_blocks(*ends, width), 0
        for place in places:
            i, j = place[ends]
            is_held = (i < width) | (j < width) | (i // width == j // width)
            in_levels += count_blocks(i[is_held], j[is_held], width)
            ends = ends[:, ~is_held]
        row(name, tiles, in_levels, tiles / in_levels)
