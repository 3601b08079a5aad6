"""Print results as Markdown tables, a row at a time."""

import sys
from pathlib import Path


def wanted(name: str, data: Path | None = None) -> bool:
    """Whether the command line asks for this row, and its data is there."""
    if sys.argv[1:] and name not in sys.argv[1:]:
        return False
    if data is not None and not data.is_dir():
        print(f"{name} is skipped: set CLUSTERSIZER_DATA to the folder that holds {data.name}.", file=sys.stderr)
        return False
    return True


def header(*columns: str) -> None:
    print()
    row(*columns)
    print("|" + "---|" * len(columns))


def row(*cells: object) -> None:
    texts = ("-" if cell is None else f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in cells)
    print(f"| {' | '.join(texts)} |", flush=True)
