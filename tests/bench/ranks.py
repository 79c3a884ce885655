"""What the busiest rank does and holds, from 2 to 16 ranks, and the largest graph that fits."""

import re
import tempfile
from pathlib import Path

from common import BIN, command, header, output, row, target
from eigenvectors import WITH_PEAK, peak_megabytes
from traffic import predict

PHASES = {
    "reading": "MatArrowRead",
    "components": "MatArrowComps",
    "layout": "MatArrowOrder",
    "cover": "MatArrowDecomp",
    "twins": "EPSArrowTwins",
    "probe": "EPSArrowProbe",
    "factor": "EPSArrowFactor",
    "solves": "EPSArrowInvert",
    "writing": "MatArrowWrite",
}


def busiest(ranks, *arguments):
    """The most processor time outside MPI that a rank took, in all and by phase, and the most memory beyond an empty program's."""
    preload = ["-x", "OMP_NUM_THREADS=1", *WITH_PEAK, "env", f"LD_PRELOAD={BIN.parent / 'lib/libowntime.so'}"]
    out = output(command("petscarrow", *arguments, "-quiet", "-mat_arrow_threads", 1, "-log_view", ranks=ranks, mpi=preload))
    figures = {"MB": max(peak_megabytes(out)) - max(peak_megabytes(output(command("empty", ranks=ranks, mpi=WITH_PEAK))))}
    figures["s"] = float(re.search(r"^Time \(sec\): +(\S+)", out, re.M)[1])
    for phase, event in PHASES.items():
        found = re.search(rf"^{event} +\d+ +\S+ +(\d\.\d+e[-+]\d\d)", out, re.M)
        figures[phase] = float(found[1]) if found else 0
    return figures


def fall(few, many):
    return f"{few:.{0 if few > 100 else 2}f} ({few / many:.1f})" if few > 0.005 and many else ""


def fall_of_share(graph):
    """Under PETSc's default ownership, which no phase can escape."""
    plans = predict(graph, [2, 16], ["arrow"], ["-mat_arrow_max_levels", 1])
    balance, traffic = (plans[2, "aij"][key] / plans[16, "aij"][key] for key in ("balance", "traffic_bytes"))
    return f"AIJ's work falls {8 * balance:.1f} times, and its traffic {traffic:.2f}"


def phases():
    """Graphs of 2 million rows, from file to file. Cells have the busiest of 2 ranks, and (how many times less that of 16 has)."""
    header("graph", "job", "MB", "s", *PHASES)
    for name, suffix in (("road", "mtx"), ("stars", "mtx"), ("social", "petsc")):
        with tempfile.TemporaryDirectory() as folder:
            graph, result = Path(folder, f"graph.{suffix}"), Path(folder, "result.npy")
            output(command("petscarrow", "convert", f"{name}:2000000", "-quiet", "-o", graph))
            row(name, fall_of_share(graph))
            jobs = {
                "product": ["multiply", graph, "-k", 32, "-y", result],
                "in arrow layout": ["multiply", graph, "-k", 32, "-layout", "arrow", "-y", result],
                "16 pairs": ["embed", graph, "-read_largest_component", "-k", 16, "-vectors", result],
            }
            for job, arguments in jobs.items():
                few, many = (busiest(ranks, *arguments) for ranks in (2, 16))
                row(name, job, *(fall(few[key], many[key]) for key in few))
                target(f"{name}, {job}, fall of memory", few["MB"] / many["MB"], 5)
                target(f"{name}, {job}, fall of processor time", few["s"] / many["s"], 5)


def largest():
    """One product of the stars shape with 4 columns, from its generation on. The memory is the sum of the ranks' peaks."""
    header("rows", "ranks", "GB", "s")
    for rows, ranks in ((120_000_000, 1), (80_000_000, 2)):
        capped = ["prlimit", f"--as={22_000_000_000 // ranks + 2_000_000_000}"]
        out = output(command("petscarrow", "multiply", f"stars:{rows}", "-k", 4, "-quiet", ranks=ranks, mpi=[*WITH_PEAK, *capped]))
        gigabytes = sum(peak_megabytes(out)) / 1e3
        row(rows, ranks, gigabytes, float(re.search(r"in (\S+) s", out)[1]))
        if ranks == 1:
            target(f"{rows} rows, GB", gigabytes, at_most=20)
