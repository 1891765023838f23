"""Separated text: finds the separator and the header, and gives the rows under it."""

import csv
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import islice

from gateway.errors import InputError

_SEPARATORS = ",;\t|"
_MAX_LINES_BEFORE_HEADER = 100
_UNIT_IN_BRACKETS = re.compile(r"[(\[]([^()\[\]]{1,20})[)\]]$")


def column_key(name: str) -> str:
    """A header's name without what people vary: letter case, spaces and underscores."""
    return re.sub(r"[\s_]+", "", name.casefold())


def split_unit(title: str) -> tuple[str, str]:
    """A title such as `Power [kW]`, as its name and its unit."""
    unit = _UNIT_IN_BRACKETS.search(title)
    return (title[: unit.start()], unit[1].strip()) if unit else (title, "")


@dataclass(frozen=True)
class Table:
    source: str
    separator: str
    header: list[str]
    header_line: int
    lines: list[str]

    def column(self, name: str) -> int | None:
        """By its whole title, or else by the title without its unit."""
        key, titles = column_key(name), list(enumerate(self.header))
        found = [index for index, title in titles if column_key(title) == key]
        found = found or [index for index, title in titles if column_key(split_unit(title)[0]) == key]
        if len(found) > 1:
            raise InputError(f"{self.source}: line {self.header_line}: two columns are named {name!r}")
        return found[0] if found else None

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each row's line number and trimmed cells. Empty rows, comments and repeats of the header are left out."""
        width = len(self.header)
        reader = csv.reader(
            islice(self.lines, self.header_line, None), delimiter=self.separator, skipinitialspace=True, strict=False
        )
        try:
            for row in reader:
                line = self.header_line + reader.line_num
                cells = [cell.strip() for cell in row]
                if not any(cells) or cells[:width] == self.header or re.match(r"#(\s|$)", cells[0]):
                    continue
                if any(cells[width:]):
                    raise InputError(
                        f"{self.source}: line {line}: has {len(cells)} cells, but the header has {width}; "
                        f"a cell that holds {self.separator!r} needs quotes"
                    )
                yield line, cells[:width] + [""] * (width - len(cells))
        except csv.Error as error:
            raise InputError(f"{self.source}: line {self.header_line + reader.line_num}: {error}") from None


def find_table(lines: list[str], source: str, wanted: Collection[str]) -> Table:
    """The table whose header holds the most of the `wanted` names; with none of them, the first widest line's."""
    keys = {column_key(name) for name in wanted}
    best, best_rank = Table(source, ",", [], 0, lines), (-1, -1)
    for line_number, line in enumerate(lines[:_MAX_LINES_BEFORE_HEADER], start=1):
        for separator in _SEPARATORS:
            try:
                cells = [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
            except csv.Error as error:
                raise InputError(f"{source}: line {line_number}: {error}") from None
            names = sum(any(letter.isalpha() for letter in cell[:1]) for cell in cells)
            rank = (len(keys & {column_key(name) for cell in cells for name in (cell, split_unit(cell)[0])}), names)
            if rank > best_rank:
                best, best_rank = Table(source, separator, cells, line_number, lines), rank
    return best
