"""From rows of text to columns of numbers."""

import math
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import BeforeValidator

from chemoexp.base.arrays import Array
from chemoexp.files.tables.cells import Number, count_numbers, is_date_or_time, is_missing, is_number, number
from chemoexp.files.tables.header import Wanted, is_label, matches, name_of, unit_of
from chemoexp.files.tables.sheet import SPACES, Row, Sheet


def _column_choice(value: object) -> object:
    if isinstance(value, str) and value.isdecimal():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, str | int | None) or value == "":
        raise ValueError("must be a column's name, or its number")
    if isinstance(value, int) and value < 1:
        raise ValueError("columns are numbered from 1")
    return value


ColumnChoice = Annotated[int | str | None, BeforeValidator(_column_choice)]
Decimal = Literal["auto", "point", "comma"]

_MARKS = {"point": ".", "comma": ","}
_LARGEST = 1e100
_MOST_LISTED = 5


class Column(NamedTuple):
    values: Array
    """NaN where a cell is empty."""
    unit: str
    """From the cells, or else the header."""


def listed(lines: Sequence[int]) -> str:
    """`line 4`, or `lines 4, 9, …`."""
    shown = ", ".join(map(str, lines[:_MOST_LISTED])) + ", …" * (len(lines) > _MOST_LISTED)
    return f"line{'s' * (len(lines) > 1)} {shown}"


class DataTable:
    """The rows under a header. `notes` gathers what the user must be told, such as rows left out."""

    def __init__(self, sheet: Sheet, header: Row | None, body: list[Row], decimal: Decimal = "auto") -> None:
        self.source, self.header, self.notes = sheet.source, header, list(sheet.notes)
        self._delimiter, self._decimal = sheet.delimiter, _MARKS.get(decimal)
        self.rows = self._data_rows(body)
        self.width = max(len(row.cells) for row in self.rows)
        if header and self._has_row_names(header):
            self.header = header._replace(cells=["", *header.cells])
        self._check_widths()

    @property
    def lines(self) -> list[int]:
        return [row.line for row in self.rows]

    def left_out(self, lines: Sequence[int], why: str) -> None:
        if len(lines):
            count = f"{len(lines):,} row{'s' * (len(lines) > 1)}"
            self.notes.append(self.source.note(f"left out {count} {why} ({listed(lines)})."))

    def locate(self, wanted: list[Wanted], optional: int = 0) -> list[int | None]:
        """The index of each column. The last `optional` may be absent, unless the user chose them."""
        if self.header is None:
            found = self._in_order(wanted, optional)
        else:
            found = [self._by_name(self.header, each) for each in wanted]
        for place, (each, index) in enumerate(zip(wanted, found, strict=True)):
            if index is None or index >= self.width:
                if each.choice or place < len(wanted) - optional:
                    empty = f"column {(index or 0) + 1}, for {each.usual[0]}, holds no values."
                    raise self.absent(each) if index is None else self.source.error(empty)
                found[place] = None
            elif index in found[:place]:
                other = wanted[found.index(index)]
                raise self.source.error(f"{other.key} and {each.key} both mean column {index + 1}.")
        return found

    def absent(self, wanted: Wanted, alternative: str = "") -> Exception:
        name = wanted.choice or wanted.usual[0]
        if self.header is None:
            problem = f"it has no header, and no column for {name}. Set {wanted.key} to a column's number"
            return self.source.error(f"{problem}{alternative}.")
        labels = ", ".join(label[:40] for label in self.header.cells[:20] if label)
        return self.source.error(
            f"no column is called {name}; there are: {labels}. "
            f"Set {wanted.key} to a column's name or number{alternative}.",
            self.header.line,
        )

    def column(self, index: int) -> Column:
        cells = [row.cells[index] if index < len(row.cells) else "" for row in self.rows]
        label = self.header.cells[index] if self.header and index < len(self.header.cells) else ""
        return self.numbers(cells, self.lines, label or f"column {index + 1}", unit_of(label))

    def numbers(self, cells: list[str], lines: Sequence[int], label: str, unit: str = "") -> Column:
        """Cells that share a unit and a way of writing numbers."""
        if self._plain and (values := _plain_numbers(cells)) is not None:
            return Column(values, unit)
        parsed = [self._parse(cell, line, label) for cell, line in zip(cells, lines, strict=True)]
        present = [each for each in parsed if each]
        marks = {each.mark for each in present if each.mark and each.other is None}
        whole = any(not each.mark for each in present)
        values = np.full(len(cells), np.nan)
        for index, each in enumerate(parsed):
            if each:
                values[index] = self._resolve(each, marks, whole, cells[index], lines[index])
        return Column(values, self._unit(parsed, cells, lines, label) or unit)

    def _data_rows(self, body: list[Row]) -> list[Row]:
        """Without comments, repeated headers, rows of text, and a footer such as `Mean, 0.31`."""
        kept, text, comments = [], [], []
        for row in body:
            if row.comment:
                comments.append(row)
            elif (self.header and row.cells == self.header.cells) or not any(map(is_number, row.cells)):
                text.append(row)
            else:
                kept.append(row)
        if kept and self._delimiter == SPACES:
            usual = is_label(kept[len(kept) // 2])
            text += [row for row in kept if not usual and is_label(row) and count_numbers(row.cells) < 2]
            skipped = {row.line for row in text}
            kept = [row for row in kept if row.line not in skipped]
        while kept and is_label(kept[-1]) and not is_label(kept[len(kept) // 2]):
            text.append(kept.pop())
        if not kept:
            raise self.source.error("found no rows of numbers.", self.header.line if self.header else None)
        self.left_out(sorted(row.line for row in text), "of text")
        self.left_out([row.line for row in comments if count_numbers(row.cells) >= 2], "commented out")
        return kept

    def _has_row_names(self, header: Row) -> bool:
        """R's write.table numbers the rows in a column that has no place in the header."""
        numbered = all(row.cells[0] == str(count) for count, row in enumerate(self.rows, start=1))
        return numbered and self._delimiter not in ("", ",") and self.width == len(header.cells) + 1

    def _check_widths(self) -> None:
        """A row with a cell too many or too few would shift its numbers into other columns."""
        if self._delimiter == SPACES:
            self._check_spaced()
        elif self._delimiter == ",":
            usual = Counter(len(row.cells) for row in self.rows).most_common(1)[0][0]
            width = len(self.header.cells) if self.header else usual
            for row in self.rows:
                if len(row.cells) > width and count_numbers(row.cells[width:]) and _may_be_split(row):
                    raise self.source.error(
                        f"{len(row.cells)} cells in a table of {width} columns. If a comma there is part "
                        "of a number, quote the numbers or save the file with semicolons.",
                        row.line,
                    )

    def _check_spaced(self) -> None:
        counts = [sum(is_missing(cell) or is_number(cell) for cell in row.cells) for row in self.rows]
        usual = Counter(counts).most_common(1)[0][0]
        for row, count in zip(self.rows, counts, strict=True):
            if count != usual and len(row.cells) <= max(count, usual - 1):
                raise self.source.error(
                    f"{count} values where other rows have {usual}, and spaces do not show which is "
                    "missing. Write NA in empty cells.",
                    row.line,
                )
        narrowest = min(len(row.cells) for row in self.rows)
        if self.header and not narrowest <= len(self.header.cells) <= self.width:
            raise self.source.error(
                f"the header has {len(self.header.cells)} words for {narrowest} columns. Put names with "
                "spaces in quotes, or name every column.",
                self.header.line,
            )

    def _by_name(self, header: Row, wanted: Wanted) -> int | None:
        if isinstance(wanted.choice, int):
            return wanted.choice - 1
        found = matches(header.cells, wanted)
        if len(found) > 1:
            raise self.source.error(
                f"columns {found[0] + 1} and {found[1] + 1} could both be {name_of(header.cells[found[0]])}. "
                f"Set {wanted.key} to the number of one.",
                header.line,
            )
        label = header.cells[found[0]] if found else ""
        # Among many columns, T may well be a temperature.
        if len(name_of(label)) == 1 and not wanted.choice and self.width > 3:
            self.notes.append(
                self.source.note(f"took the column {label} as {wanted.usual[0]} ({wanted.key}).")
            )
        return found[0] if found else None

    def _in_order(self, wanted: list[Wanted], optional: int) -> list[int | None]:
        """Without a header, columns come in the wanted order, if there are just as many."""
        if any(each.choice for each in wanted):
            return [each.choice - 1 if isinstance(each.choice, int) else None for each in wanted]
        filled = [k for k in range(self.width) if any(any(row.cells[k : k + 1]) for row in self.rows)]
        if not len(wanted) - optional <= len(filled) <= len(wanted):
            raise self.source.error(
                f"it has no header, and {len(filled)} columns. Add a header, or give the columns' numbers "
                f"as {', '.join(each.key for each in wanted)}.",
                self.rows[0].line,
            )
        names = ", ".join(each.usual[0] for each in wanted[: len(filled)])
        self.notes.append(self.source.note(f"it has no header, so its columns are taken as {names}."))
        return [*filled, *[None] * (len(wanted) - len(filled))]

    def _parse(self, cell: str, line: int, label: str) -> Number | None:
        parsed = number(cell)
        if parsed is None and not is_missing(cell):
            fix = "Give the time elapsed, as a number" if is_date_or_time(cell) else "Correct or empty it"
            raise self.source.error(f"{cell[:40]!r} under {label[:40]} is not a number. {fix}.", line)
        if parsed and not abs(parsed.value) < _LARGEST:
            raise self.source.error(f"{cell!r} under {label[:40]} is too large.", line)
        return parsed

    def _resolve(self, parsed: Number, marks: set[str], whole: bool, cell: str, line: int) -> float:
        """1,234 or 1.234, by the setting, else by its column's other cells, else by the table's."""
        if parsed.other is None:
            return parsed.value
        evidence = {self._decimal} if self._decimal else marks or self._marks
        if evidence == {parsed.mark} or (not evidence and parsed.mark == "."):
            return parsed.value
        # Thousands need more than the other columns' word: smaller numbers of this one must be whole.
        if len(evidence) == 1 and (self._decimal or marks or whole):
            return parsed.other
        raise self.source.error(
            f"{cell!r} could be {parsed.value:g} or {parsed.other:g}. "
            f"Set {self.source.group}.decimal to comma or point.",
            line,
        )

    def _unit(self, parsed: list[Number | None], cells: list[str], lines: Sequence[int], label: str) -> str:
        """The unit that the cells carry. A zero needs none."""
        carriers = [(index, each.unit) for index, each in enumerate(parsed) if each and each.value]
        unit = Counter(unit for _, unit in carriers).most_common(1)[0][0] if carriers else ""
        for index, other in carriers:
            if other != unit:
                raise self.source.error(
                    f"{cells[index]!r} under {label[:40]} has {f'the unit {other}' if other else 'no unit'}, "
                    f"and other rows have {unit or 'none'}. Use one unit in a column.",
                    lines[index],
                )
        return unit

    @cached_property
    def _plain(self) -> bool:
        """Points can only be decimal points."""
        if self._decimal:
            return self._decimal == "."
        return "," not in self._marks

    @cached_property
    def _marks(self) -> set[str]:
        """The decimal marks that cells from all over the table prove."""
        step = max(1, len(self.rows) * min(self.width, 200) // 20_000)
        parsed = (number(cell) for row in self.rows[::step] for cell in row.cells[:200])
        return {each.mark for each in parsed if each and each.mark and each.other is None}


def _plain_numbers(cells: list[str]) -> Array | None:
    """The quick way, for a column in which nothing needs interpreting."""
    try:
        values = np.array([float(cell) if cell else math.nan for cell in cells])
    except ValueError:
        return None
    return None if (np.abs(values) >= _LARGEST).any() else values


def _may_be_split(row: Row) -> bool:
    """Two neighbours could be the halves of one number."""
    pairs = zip(row.cells, row.cells[1:], strict=False)
    return any(left.lstrip("+-").isdecimal() and right[:1].isdecimal() for left, right in pairs)
