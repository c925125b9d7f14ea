"""The command line of the experiments."""

import argparse
import logging
import sys
import traceback
from collections.abc import Callable, Sequence
from pathlib import Path

from ...errors import CurlEstError
from ...spelling import printable
from ..folders import prepare
from . import cohomology, contrast, convergence, lbrick
from .results import Results

EXPERIMENTS: dict[str, Callable[[bool], Results]] = {
    "cube": convergence.run_cube,
    "torus": convergence.run_torus,
    "lbrick": lbrick.run,
    "cavity": cohomology.run_cavity,
    "mixed": cohomology.run_mixed,
    "contrast": contrast.run,
}


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="python -m ngs_curlest.demos.paper",
        description="Reproduce the paper's experiments, and three more, as CSV tables and figures.",
    )
    # No `choices`: before Python 3.12 argparse holds the empty list against them.
    parser.add_argument(
        "experiments",
        nargs="*",
        metavar="EXPERIMENT",
        help=f"any of {', '.join(EXPERIMENTS)} (default: all)",
    )
    parser.add_argument("--reduced", action="store_true", help="small meshes only")
    parser.add_argument(
        "--output",
        type=Path,
        default=Path("results/paper"),
        metavar="DIR",
        help="where to write (default: %(default)s)",
    )
    return parser


def _succeeds(name: str, reduced: bool, output: Path) -> bool:
    print(name, flush=True)
    try:
        for path in EXPERIMENTS[name](reduced).Write(output):
            print(printable(f"  wrote {path}"), flush=True)
    except (CurlEstError, OSError) as error:
        print(f"{name} failed: {error}", file=sys.stderr)
    except Exception:  # the others may be worth many minutes
        traceback.print_exc()
    else:
        return True
    return False


def main(arguments: Sequence[str] | None = None) -> None:
    """Each experiment's files are written as soon as it ends. If one fails, the others go on."""
    parser = _parser()
    options = parser.parse_args(arguments)
    unknown = [name for name in options.experiments if name not in EXPERIMENTS]
    if unknown:
        parser.error(f"no experiment {unknown[0]!r}; choose from {', '.join(EXPERIMENTS)}")
    try:
        prepare(options.output)
    except CurlEstError as error:
        parser.error(str(error))
    logging.basicConfig(stream=sys.stdout, format="%(message)s")
    logging.getLogger(__package__).setLevel(logging.INFO)
    names = dict.fromkeys(options.experiments or EXPERIMENTS)
    failed = [name for name in names if not _succeeds(name, options.reduced, options.output)]
    if failed:
        parser.exit(1, f"Failed: {', '.join(failed)}.\n")
