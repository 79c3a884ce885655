"""Runs benchmarks by name, prints their tables in Markdown, and fails if a target is missed. Use it through `make bench`."""

import sys

from common import verdicts
from set_up import growth, levels, reading, setup
from speed import cliffs, gpu, network, products, solvers
from traffic import blocks, scaling, traffic

STUDIES = {
    study.__name__: study for study in (products, cliffs, solvers, network, gpu, setup, growth, levels, reading, traffic, scaling, blocks)
}

if __name__ == "__main__":
    if not sys.argv[1:] or not set(sys.argv[1:]) <= set(STUDIES):
        sys.exit("Choose from:\n" + "\n".join(f"  {name:9} {study.__doc__}" for name, study in STUDIES.items()))
    for name in sys.argv[1:]:
        print(f"\n{STUDIES[name].__doc__}")
        STUDIES[name]()
    print("", *(text for _, text in verdicts), sep="\n")
    sys.exit(not all(met for met, _ in verdicts))
