"""`python -m benchmarks [PART ...]`. Nothing else should run meanwhile."""

import sys

from . import (
    accuracy,
    costs,
    device,
    distributed,
    divergence,
    engines,
    files,
    growth,
    iron,
    machines,
    physics,
    quality,
    scaling,
    startup,
    wires,
)

PARTS = {
    "startup": startup,
    "costs": costs,
    "accuracy": accuracy,
    "iron": iron,
    "device": device,
    "wires": wires,
    "quality": quality,
    "machines": machines,
    "files": files,
    "engines": engines,
    "divergence": divergence,
    "physics": physics,
    "growth": growth,
    "scaling": scaling,
    "distributed": distributed,
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"No part {unknown.pop()!r}; choose from {', '.join(PARTS)}.")
    everything = [name for name in PARTS if name != "iron"]  # accuracy runs it
    for name in sys.argv[1:] or everything:
        PARTS[name].run()
