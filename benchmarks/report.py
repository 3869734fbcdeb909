"""Runs the benchmarks that scripts/benchmark has built, and prints and draws their ratios."""

import argparse
import subprocess
from pathlib import Path

import measure
import tables


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("suites", type=Path, nargs="+", help="several are set side by side")
    parser.add_argument("--jax", type=Path, help="a Python that has hj_reachability")
    parser.add_argument("--compiler", help="the compiler to time")
    options, for_suite = parser.parse_known_args()

    if len(options.suites) > 1:
        builds = {
            f"{suite.parents[1].name}, {name}": times
            for suite in options.suites
            for name, times in measure.run_suite(suite, for_suite).items()
        }
        print(tables.problem_table(builds))
        return

    folder = options.suites[0].parent
    figures = measure.run_suite(options.suites[0], for_suite)
    if options.jax:
        figures["Air3D"] = measure.run_air3d(folder / "air3d", options.jax)
    if options.compiler:
        figures["Compiling"] = measure.time_compiler(options.compiler, folder)
    for part in (
        tables.problem_table,
        tables.ratio_table,
        tables.domain_table,
        tables.memory_table,
        tables.compile_table,
        tables.other_figures,
    ):
        if text := part(figures):
            print(text)
    if tables.draw(figures, folder / "performance.png"):
        print(f"The picture is {folder / 'performance.png'}")


if __name__ == "__main__":
    try:
        main()
    except subprocess.CalledProcessError as failure:
        raise SystemExit(f"{failure.cmd[0]} failed with status {failure.returncode}") from None
