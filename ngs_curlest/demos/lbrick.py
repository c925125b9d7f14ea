"""The adaptive L-brick: `python -m ngs_curlest.demos.lbrick [--output DIR] [--max-ndof N]`.

A ring of current in an L-shaped brick, with B·n = 0 on the walls. The mesh refines towards the
current and the re-entrant edge, and each step has a guaranteed bound on its error.
"""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from ngs_curlest import Adapt, CurlEstError, Estimate, Magnetostatics, WriteVTU
from ngs_curlest.demos.examples import COMPACT_CURRENT, l_brick
from ngs_curlest.demos.folders import prepare
from ngs_curlest.spelling import printable


def _positive(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"give a positive whole number, not {text!r}")
    return int(text)


def run(folder: Path, max_ndof: int) -> None:
    """Adapt, print the table, and write the three files."""
    prepare(folder)
    print(
        f"A ring of current in an L-shaped brick, refined until it has {max_ndof:,} unknowns.\n"
        "The bound is blunt until the mesh resolves the ring. The first run compiles the kernels.\n"
    )
    problem = Magnetostatics(l_brick(maxh=1.0), COMPACT_CURRENT, p=1)
    history = Adapt(problem, tol=0, max_ndof=max_ndof)
    print(f"\n{history.estimate}\n")

    plot, table, fields = (folder / f"lbrick.{ending}" for ending in ("png", "csv", "vtu"))
    history.Plot(plot)
    history.WriteCSV(table)
    assert isinstance(history.estimate, Estimate)
    WriteVTU(history.estimate, fields)
    print(printable(f"convergence    {plot}\ntable          {table}\nfor ParaView   {fields}"))


def main(arguments: Sequence[str] | None = None) -> None:
    """The command line."""
    parser = argparse.ArgumentParser(
        prog="python -m ngs_curlest.demos.lbrick",
        description="Adapt the L-brick, and write lbrick.png, lbrick.csv and lbrick.vtu.",
        formatter_class=argparse.ArgumentDefaultsHelpFormatter,
    )
    parser.add_argument(
        "--output", type=Path, default="results", metavar="DIR", help="the folder for the files"
    )
    parser.add_argument(
        "--max-ndof",
        type=_positive,
        default=50_000,
        metavar="N",
        help="stop after the first solve with this many unknowns",
    )
    options = parser.parse_args(arguments)
    try:
        run(options.output, options.max_ndof)
    except CurlEstError as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
