"""What an experiment hands back."""

from dataclasses import dataclass
from pathlib import Path

from matplotlib.figure import Figure

from ...numerics.figures import save
from .tables import Table, write_csv


@dataclass(frozen=True)
class Results:
    """Tables and figures, by the stem of their file names."""

    tables: dict[str, Table]
    figures: dict[str, Figure]

    def Write(self, directory: Path) -> list[Path]:
        """Returns the files that were written."""
        paths = []
        for name, table in self.tables.items():
            paths.append(directory / f"{name}.csv")
            write_csv(table, paths[-1])
        for name, figure in self.figures.items():
            paths.append(directory / f"{name}.png")
            save(figure, paths[-1])
        return paths
