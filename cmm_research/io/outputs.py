"""Writing labels as a CSV, in which names stay text."""

import os
import re
import sys
from collections.abc import Hashable, Iterator, Mapping, Sequence

import numpy as np

from cmm_research.runtime.writing import atomic_write

# What a spreadsheet would run. Apostrophes that are there already get one more, so that the guard
# can be taken off again.
_FORMULA = re.compile(r"'*(?![+-]\d+(\.\d+)?\Z)\s*[=+\-@]")
_NEEDS_QUOTES = re.compile(r'[,;|"\t\r\n]|\A[#%`\s]|\s\Z')
_ROWS_AT_ONCE = 2**16


def csv_text(name: object) -> str:
    """`name` behind an apostrophe if a spreadsheet would take it for a formula.

    >>> csv_text("=1+1"), csv_text(-1)
    ("'=1+1", '-1')
    """
    text = str(name)
    return "'" + text if _FORMULA.match(text) else text


def csv_field(text: str) -> str:
    """`text`, in quotes if it would not read back as one field."""
    # The csv module would leave a leading # bare, and the line would read back as a comment.
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def text_of_csv(cell: str) -> str:
    """Undo `csv_text`."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def write_labels(
    path: str | os.PathLike[str] | None,
    names: Sequence[Hashable],
    columns: Mapping[str, np.ndarray],
) -> None:
    """A UTF-8 CSV of `node` and `columns`, to `path` or, for None, to standard output."""
    if path is None:
        sys.stdout.flush()
        sys.stdout.buffer.writelines(_label_lines(names, columns))
        sys.stdout.buffer.flush()
    else:
        with atomic_write(path) as file:
            file.writelines(_label_lines(names, columns))


def _label_lines(names: Sequence[Hashable], columns: Mapping[str, np.ndarray]) -> Iterator[bytes]:
    yield ",".join(["node", *columns]).encode() + b"\n"
    cells = ["{:.6g}" if values.dtype.kind == "f" else "{}" for values in columns.values()]
    line = ",".join(["{}", *cells]) + "\n"
    for start in range(0, len(names), _ROWS_AT_ONCE):
        part = slice(start, start + _ROWS_AT_ONCE)
        values = (column[part].tolist() for column in columns.values())
        yield "".join(map(line.format, map(_cell, names[part]), *values)).encode(errors="replace")


def _cell(name: Hashable) -> str:
    return csv_field(csv_text(name))
