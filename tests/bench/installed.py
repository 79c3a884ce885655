"""The self-contained wheel beside this build, and beside scikit-learn."""

import os
import statistics
import tempfile
import zipfile
from pathlib import Path

from common import BIN, ROOT, command, header, output, row, target

ROUNDS = 7
IMPORT = "import scipy.sparse, time; start = time.perf_counter(); import petscarrow; print(time.perf_counter() - start)"


def wheel():
    """The wheel against the source build, from Python on 2 threads: medians of runs in turn, each the best of three."""
    (packed,) = (ROOT / os.environ["ARROW_WHEELS"]).glob("*.whl")
    python = os.environ["ARROW_SKLEARN_PYTHON"]
    with tempfile.TemporaryDirectory() as folder:
        with zipfile.ZipFile(packed) as archive:
            archive.extractall(folder)
        output([python, "-m", "compileall", "-q", folder])
        forms = [{"PYTHONPATH": path} for path in (folder, str(BIN.parent / "lib"))]
        jobs, roll, social = ROOT / "tests/bench/python_jobs.py", Path(folder, "roll.petsc"), Path(folder, "social.petsc")
        output([python, jobs, "roll", roll])
        output(command("petscarrow", "convert", "social:300000", "-read_largest_component", "-quiet", "-o", social, ranks=1))

        def race(*runs):
            rounds = [[min(map(float, output([python, *words], env).split())) for words, env in runs] for _ in range(ROUNDS)]
            return [statistics.median(times) for times in zip(*rounds, strict=True)]

        header("job", "graph", "wheel s", "source build s", "ratio")
        for job, graph in (("product", social), ("propagate", social), ("our_embed", social), ("our_embed", roll), ("svds", social)):
            ours, source = race(*(([jobs, job, graph], form) for form in forms))
            row(job.removeprefix("our_"), graph.stem, ours, source, ours / source)
            target(f"{job} of {graph.stem}, the wheel's time over the source build's", ours / source, at_most=1.1)
        ours, source = race(*((["-c", IMPORT], form) for form in forms))
        row("import, after scipy.sparse", "", ours, source, ours / source)
        target("seconds that the import adds", ours, at_most=0.1)
        ours, theirs = race(([jobs, "our_embed", roll], forms[0]), ([jobs, "embed8", roll], {}))
        print(f"\nThe Swiss roll takes the wheel {ours:.3g} s, and scikit-learn {theirs:.3g} s.")
        target("embed of the Swiss roll, speed-up over scikit-learn", theirs / ours, 4)
        target("MB of the wheel", packed.stat().st_size / 1e6, at_most=35)
