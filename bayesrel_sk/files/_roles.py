"""Deciding which column is the time, the flag, the count and so on."""

from collections.abc import Mapping

from bayesrel_sk.files._cells import Column, as_text, quote, quote_all
from bayesrel_sk.files._dates import holds_dates
from bayesrel_sk.files._flags import resembles_flags
from bayesrel_sk.files._headings import (
    best_matches,
    counts_units,
    hints_at,
    is_time_unit,
    meaning_of_true,
    roles,
    words,
)
from bayesrel_sk.files._numbers import is_number, whole_numbers

_DESCRIPTIONS = {
    "time": "the time",
    "start": "the start date",
    "end": "the end date",
    "status": "the flag that tells failures from units still working",
    "upper": "the end of an interval",
    "count": "the number of units in a row",
    "entry": "the age at which observation began",
    "group": "the group",
}


def assign_roles(
    columns: list[Column], named: Mapping[str, str], *, use_dates: bool
) -> dict[str, Column]:
    """The column for each role that the file fills. A role named "" is left unfilled."""
    chooser = _Chooser(columns, named)
    if not use_dates:
        chooser.choose_time()
    if "time" not in chooser.chosen:
        chooser.choose_dates()
    for role in ("status", "upper", "count", "entry", "group"):
        chooser.choose(role)
    for role in ("status", "count", "entry"):
        chooser.refuse_overlooked(role)
    chooser.refuse_mixed_units()
    return chooser.chosen


class _Chooser:
    def __init__(self, columns: list[Column], named: Mapping[str, str]) -> None:
        self._columns = columns
        self._named = named
        self._headings = quote_all(column.heading for column in columns)
        self.chosen: dict[str, Column] = {}
        for role, name in named.items():
            if name:
                self.chosen[role] = self._look_up(role, name)

    def choose(self, role: str) -> None:
        candidates = self._usual(role)
        if role == "status" and len(candidates) > 1:
            candidates = list(filter(_may_be_flags, candidates)) or candidates
        if role == "count" and not candidates and role not in self._named:
            candidates = [c for c in self._free() if counts_units(c.heading) and whole_numbers(c)]
        if role == "end":
            candidates = list(filter(holds_dates, candidates)) or candidates
        self._take_only(role, candidates)

    def choose_time(self) -> None:
        if "time" in self._named:
            return
        usual = self._usual("time")
        usual = list(filter(_has_numbers, usual)) or usual
        if len(self._columns) == 1 and not usual:
            usual = [column for column in self._free() if _stands_alone(column)]
        elif usual and [column.heading for column in usual] != ["time"]:
            usual += [column for column in self._hinted("time") if column not in usual]
        self._take_only("time", usual)

    def choose_dates(self) -> None:
        self.choose("start")
        self.choose("end")
        if not {"start", "end"} <= self.chosen.keys():
            raise ValueError(
                f"Found neither a column of times nor a pair of dates among {self._headings}. "
                "Name the times with time=..., or the dates with start=..., end=... and unit=... "
                "If these are not the headings, pass header_row=... or separator=..."
            )

    def refuse_overlooked(self, role: str) -> None:
        """Ask about a column that would change the fit if it had this role."""
        if role in self.chosen or role in self._named:
            return
        suspects = self._hinted(role)
        if role == "status":
            suspects += filter(resembles_flags, self._free())
        if suspects:
            heading = quote(suspects[0].heading)
            raise ValueError(
                f"Column {heading} could be {_DESCRIPTIONS[role]}. Pass {role}={heading} if it "
                f"is, or {role}='' if the file has no such column."
            )

    def refuse_mixed_units(self) -> None:
        """Ask about a column that gives each row's time a unit of its own."""
        if "time" not in self.chosen or "time" in self._named:
            return
        for column in self._free():
            cells = column.distinct()
            if len(cells) < 2 or not all(map(is_time_unit, cells)):
                continue
            units = {"".join(words(cell)).removesuffix("s") for cell in cells}
            # Single letters under another heading are more likely lots or grades.
            is_plain = max(map(len, units)) > 1 or {"unit", "units"} & {*words(column.heading)}
            if len(units) > 1 and is_plain:
                raise ValueError(
                    f"Column {quote(column.heading)} holds several units, {quote_all(cells)}, so "
                    "the times may not be comparable. Convert them to one unit, or pass "
                    f"time={quote(self.chosen['time'].heading)} to read them as they stand."
                )

    def _free(self) -> list[Column]:
        return [column for column in self._columns if column not in self.chosen.values()]

    def _usual(self, role: str) -> list[Column]:
        if role in self._named:
            return []
        return [column for column in self._free() if role in roles(column.heading)]

    def _hinted(self, role: str) -> list[Column]:
        hinted = [column for column in self._free() if hints_at(role, column.heading)]
        if role == "status":
            return hinted
        if role == "time":
            hinted = [each for each in hinted if not roles(each.heading) & {"upper", "entry"}]
        return [each for each in hinted if _has_numbers(each) and not _numbers_the_rows(each)]

    def _take_only(self, role: str, candidates: list[Column]) -> None:
        if len(candidates) > 1:
            headings = quote_all(column.heading for column in candidates)
            raise ValueError(
                f"Any of the columns {headings} could be {_DESCRIPTIONS[role]}. "
                f"Choose one, as in {role}={quote(candidates[0].heading)}."
            )
        if candidates:
            self.chosen[role] = candidates[0]

    def _look_up(self, role: str, name: str) -> Column:
        headings = best_matches(name, [column.heading for column in self._columns])
        matches = [column for column in self._columns if column.heading in headings]
        if len(matches) != 1:
            raise ValueError(f"{role}={name!r} must be exactly one of {self._headings}.")
        for other, column in self.chosen.items():
            if column is matches[0]:
                raise ValueError(f"{other}=... and {role}=... both name {name!r}. Drop one.")
        return matches[0]


def _has_numbers(column: Column) -> bool:
    return any(map(is_number, column.distinct()))


def _numbers_the_rows(column: Column) -> bool:
    in_order = all(as_text(cell) == str(place) for place, cell in enumerate(column.cells, start=1))
    return in_order and words(column.heading) == ["number"]


def _may_be_flags(column: Column) -> bool:
    """False for a "State" that holds Texas and Ohio."""
    return bool(meaning_of_true(column.heading)) or resembles_flags(column) or _has_numbers(column)


def _stands_alone(column: Column) -> bool:
    """Whether a file's only column can be taken for times, though its heading is not usual."""
    # "100 150" may be two columns, and "100,1" a time and its flag under a title.
    texts = [as_text(cell) for cell in column.distinct()]
    spaced = 2 * sum(" " in text for text in texts) > len(texts) or any(
        " " in text and is_number(text.split()[0]) for text in texts
    )
    flagged = all(text.endswith((",0", ",1")) for text in texts)
    return not (spaced or flagged) and not roles(column.heading) - {"end"}
