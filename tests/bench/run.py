"""Runs benchmarks by name, prints their tables in Markdown, and lists the targets. Only a wrong result or a broken run fails it."""

import sys

from common import verdicts
from eigenvectors import eigen, eigen_memory, eigen_newest, eigen_threads, one_core, structured
from installed import wheel
from modes import modes
from network import network, network_solves
from ranks import largest, phases
from set_up import growth, levels, reading, setup
from singular import singular, singular_graphs
from spectra import spectra, spectra_entries, spectra_shells, spectra_sweeps
from speed import cliffs, gpu, overview, products, solvers
from threads import balance, one_thread, serial, threads
from traffic import blocks, nodes, planned, plots, scaling, traffic
from training import small, training

from jobs import appnp, steps

STUDIES = {
    study.__name__: study
    for study in (
        overview,
        products,
        steps,
        eigen,
        structured,
        eigen_threads,
        eigen_memory,
        eigen_newest,
        spectra,
        spectra_entries,
        spectra_shells,
        spectra_sweeps,
        one_core,
        modes,
        singular,
        singular_graphs,
        appnp,
        cliffs,
        solvers,
        network,
        network_solves,
        phases,
        largest,
        gpu,
        setup,
        growth,
        levels,
        reading,
        traffic,
        planned,
        scaling,
        nodes,
        threads,
        serial,
        one_thread,
        balance,
        plots,
        blocks,
        wheel,
        training,
        small,
    )
}

if __name__ == "__main__":
    if not sys.argv[1:] or not set(sys.argv[1:]) <= set(STUDIES):
        sys.exit("Choose from:\n" + "\n".join(f"  {name:9} {study.__doc__}" for name, study in STUDIES.items()))
    for name in sys.argv[1:]:
        print(f"\n{STUDIES[name].__doc__}")
        STUDIES[name]()
    print("", *verdicts, sep="\n")
