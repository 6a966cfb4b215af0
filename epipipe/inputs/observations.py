"""Read the data of a fit: choose its rows, place them in time, and sum or difference their values."""

import re
import statistics
from collections import defaultdict
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from epipipe.inputs import data_doubts, series
from epipipe.inputs.counts import is_blank, read_counts
from epipipe.inputs.data_file import Entry, Selection, select
from epipipe.inputs.repeats import Repeats, how_often
from epipipe.inputs.settings import Fit
from epipipe.inputs.text import Remarks
from epipipe.inputs.time_labels import is_summary
from epipipe.inputs.timeline import BEGINNING, Span, read_timeline
from epipipe.model import limits
from epipipe.model.errors import ExpressionError, InputError
from epipipe.model.names import quoted

_RUNNING = re.compile("[ck]umul|^cum_", re.IGNORECASE)
Column = dict[Span, float | None]


@dataclass(frozen=True)
class Observations:
    """Rows in order of time, counted from `origin` in the model's unit. None is a blank cell."""

    times: list[float]
    columns: dict[str, list[float | None]]
    origin: str


def read_observations(path: Path, fit: Fit, time_unit: str, remarks: Remarks) -> Observations:
    return _Reader(select(path, fit, remarks), fit, time_unit, remarks).observations()


class _Reader:
    def __init__(self, selection: Selection, fit: Fit, time_unit: str, remarks: Remarks) -> None:
        self.selection, self.table, self.fit, self.remarks = selection, selection.table, fit, remarks
        self.labels = list(dict.fromkeys(entry.label for entry in selection.entries))
        self.place = self.table.source
        if selection.time_header:
            self.place += f", column {quoted(selection.time_header)}"
        header = selection.time_header or selection.side_header
        self.timeline = read_timeline(self.labels, header, self.place, fit, time_unit, remarks)
        self.spans = self.read_spans()

    def read_spans(self) -> dict[str, Span]:
        spans, problems = {}, {}
        for label in self.labels:
            try:
                if span := self.timeline.span(label):
                    spans[label] = span
            except ExpressionError as error:
                problems[label] = str(error)
        faults, totals = Repeats(self.table), Repeats(self.table)
        for entry in self.selection.entries:
            if entry.label in spans:
                continue
            place = entry.row, self.selection.time_column_of(entry)
            if entry.label in problems:
                faults.add(*place, problems[entry.label])
            elif is_summary(entry.label):
                totals.add(*place, f"the row {quoted(entry.label)} was left out.")
            elif not all(map(is_blank, entry.texts)):
                faults.add(
                    *place,
                    f"{quoted(entry.label)} is no time, or not of the kind that the others are. "
                    "Write times like 12, 2020-03-22, 2020-W03 or Mar 2020.",
                )
        faults.raise_faults()
        self.remarks.notices += totals.messages()
        if not spans:
            raise InputError(f"{self.place}: holds no times. Fill it in.")
        return spans

    def setting(self, key: str, text: str | None) -> Span | None:
        if text is None:
            return None
        try:
            span = self.timeline.setting(text.strip())
        except ExpressionError as error:
            raise InputError(
                f'study.yaml, "{key}" must be written as the times of {self.place} are: {error}'
            ) from error
        if span is None:
            raise InputError(
                f'study.yaml, "{key}": {quoted(text)} must be written as the times of {self.place} are, '
                f"such as {quoted(next(iter(self.spans)))}."
            )
        return span

    def window(self) -> tuple[list[Span], Span | None]:
        """The times that are kept, in order, and the one before them."""
        first, last = self.setting("from", self.fit.first), self.setting("to", self.fit.last)
        spans = sorted(set(self.spans.values()))
        earlier = [span for span in spans if first and span.start < first.start]
        kept = spans[len(earlier) :]
        if last:
            kept = [span for span in kept if span.start < last.end or span.start == last.start]
        if not kept:
            raise InputError(
                f'{self.place}: no time lies between "from" and "to" of study.yaml. '
                f"The times run from {quoted(self.label_of(spans[0]))} to {quoted(self.label_of(spans[-1]))}."
            )
        if len(kept) > limits.DATA_ROWS:
            raise InputError(
                f"{self.place}: has over {limits.DATA_ROWS:,} times. "
                'Keep fewer with "from" and "to", or sum them over longer intervals.'
            )
        return kept, earlier[-1] if earlier else None

    def label_of(self, span: Span) -> str:
        return next(label for label, own in self.spans.items() if own == span)

    def origin(self, first: Span) -> tuple[float, str]:
        """The tick at which the initial values hold, and its name."""
        start = self.setting("start", self.fit.start)
        if start is None and self.timeline.starts_at_zero:
            if first.start > (max(self.spans.values()).end - first.start) / 2 > 0:
                self.remarks.notices.append(
                    f"{self.place}: the initial values hold at 0, long before the first row. "
                    'If they are meant for that row, set "start" under "fit" in study.yaml.'
                )
            return 0.0, ""
        ticks = (start or first).start
        if self.timeline.name:
            return ticks, self.timeline.name(ticks)
        return ticks, self.fit.start or str(self.label_of(first))

    def observations(self) -> Observations:
        kept, before = self.window()
        origin, origin_name = self.origin(kept[0])
        wanted = set(kept)
        if before and any(observed.cumulative for observed in self.fit.observe.values()):
            wanted.add(before)
        entries = [entry for entry in self.selection.entries if self.spans.get(entry.label) in wanted]
        entries = [
            entry for entry in entries if self.spans[entry.label].start >= origin or not all(map(is_blank, entry.texts))
        ]
        self.refuse_repeated_times(entries)
        self.refuse_stray_times(entries)
        values = read_counts(self.selection, entries, self.fit, self.remarks)
        self.check(entries, values, origin, before)
        measured = [
            self.measurements(name, self.summed(name, index, entries, values), before, origin)
            for index, name in enumerate(self.fit.observe)
        ]
        ticks, table, lost = series.on_one_grid(measured, origin)
        for name, column, count in zip(self.fit.observe, table, lost, strict=True):
            if all(value is None for value in column):
                raise InputError(f"{self.place_of(name)}: holds no numbers to fit. Fill it in, or drop it.")
            if count:
                self.remarks.notices.append(
                    f"{self.place_of(name)}: {count:,} of its rises were left out, since they span a time at which "
                    "only another column has a value."
                )
        times = [(tick - origin) / self.timeline.ticks_per_unit for tick in ticks]
        return Observations(times, dict(zip(self.fit.observe, table, strict=True)), origin_name)

    def place_of(self, name: str) -> str:
        return f"{self.table.source}, {'column' if self.selection.time_header else 'row'} {quoted(name)}"

    def refuse_repeated_times(self, entries: list[Entry]) -> None:
        seen: set[object] = set()
        repeated = []

        def key(entry: Entry) -> object:
            which = None if entry.column is None else tuple(text is None for text in entry.texts)
            return self.spans[entry.label], entry.part, which

        for entry in entries:
            own = key(entry)
            if own in seen:
                repeated.append(entry)
            seen.add(own)
        if repeated:
            first = repeated[0]
            sharing = [entry.row for entry in entries if entry.label == first.label and key(entry) == key(first)]
            mend = self.selection.how_to_choose(sharing[:5000])
            raise InputError(
                f"{self.table.at(first.row, self.selection.time_column_of(first))}: {quoted(first.label)} is given "
                f"twice. {mend}{how_often(len(repeated), [entry.row for entry in repeated])}"
            )

    def refuse_stray_times(self, entries: list[Entry]) -> None:
        by_part: dict[data_doubts.Part, dict[Span, Entry]] = defaultdict(dict)
        for entry in entries:
            by_part[entry.part].setdefault(self.spans[entry.label], entry)
        for own in by_part.values():
            if step := data_doubts.stray_step(list(own)):
                before, after = (own[span] for span in step)
                raise InputError(
                    f"{self.table.at(after.row, self.selection.time_column_of(after))}: {quoted(after.label)} follows "
                    f"{quoted(before.label)}, out of order and far from it. Look for a wrong or missing year, or a "
                    "swapped day and month. If the times are right, sort the rows by them."
                )

    def check(self, entries: list[Entry], values: list[list[float | None]], origin: float, before: Span | None) -> None:
        # pandas and pandera take half a second to import, which a program that needs only the records is spared.
        from epipipe.inputs.data_rules import TIME, broken_rules

        spans = [self.spans[entry.label] for entry in entries]
        inside = [index for index, span in enumerate(spans) if span != before]
        times = [spans[index].start - origin for index in inside]
        faults = Repeats(self.table)
        for position, column, message in broken_rules(
            times, [values[i] for i in inside], self.fit.likelihood != "normal"
        ):
            entry = entries[inside[position]]
            if column == TIME:
                faults.add(entry.row, self.selection.time_column_of(entry), f"{quoted(entry.label)} {message}")
            else:
                faults.add(
                    entry.row, self.selection.column_of(entry, column), f"{quoted(entry.texts[column])} {message}"
                )
        faults.raise_faults()

    def summed(self, name: str, index: int, entries: list[Entry], values: list[list[float | None]]) -> Column:
        """A sum that lacks one of its parts is blank, since it would look like a fall."""
        by_time: dict[Span, dict[data_doubts.Part, float | None]] = defaultdict(dict)
        parts = set()
        for entry, row in zip(entries, values, strict=True):
            if entry.texts[index] is not None:
                by_time[self.spans[entry.label]][entry.part] = row[index]
                parts.add(entry.part)
        # Parts that never share a time, such as seasons, follow one another.
        needed = len(parts) if any(len(found) > 1 for found in by_time.values()) else 1
        if needed > 1:
            self.refuse_total(name, sorted(parts), by_time)
        column: Column = {}
        partial = []
        for span in sorted(by_time):
            known = [value for value in by_time[span].values() if value is not None]
            column[span] = sum(known) if len(known) == needed else None
            if 0 < len(known) < needed:
                partial.append(span)
        if partial:
            self.remarks.notices.append(
                f"{self.place_of(name)}: not all {needed:,} parts of the sum have a value at {len(partial):,} of its "
                f"times, first at {quoted(self.label_of(partial[0]))}. These were left out. Write 0 for none."
            )
        return column

    def refuse_total(
        self, name: str, parts: list[data_doubts.Part], values: dict[Span, dict[data_doubts.Part, float | None]]
    ) -> None:
        total = data_doubts.named_total(parts)
        if total is None and (part := data_doubts.summing_part(values)):
            total = ", ".join(part)
            if not self.fit.sum_over:
                self.remarks.notices.append(
                    f"{self.place_of(name)}: {quoted(total)} equals the sum of the others, and was added to them. "
                    'If it is their total, keep it alone under "where" in study.yaml.'
                )
                return
        if total is not None:
            which = quoted(total) if total else 'the row whose name is blank, "",'
            raise InputError(
                f"{self.place_of(name)}: {which} would be added to the rows that it already sums. "
                'Choose it, or the others, with "where" in study.yaml.'
            )

    def by_week(self, name: str, column: Column, amounts: dict[float, float | None]) -> Column | None:
        """The rows of the weekly reports, where a daily file has 0 between them. `amounts` are by day."""
        first = data_doubts.weekly_reports(amounts) if self.timeline.name else None
        if first is None:
            return None
        said = f"{self.place_of(name)}: has a row for each day, but new counts on one day of the week only."
        if all(value != 0 for value in amounts.values()):
            self.remarks.notices.append(f"{said} Each was read as one day's. If it is a week's, remove the blank rows.")
            return None
        self.remarks.notices.append(f"{said} Each was read as that of the week which it ends.")
        return {span: value for span, value in column.items() if (span.end - first) % data_doubts.WEEK == 0}

    def measurements(self, name: str, column: Column, before: Span | None, origin: float) -> list[series.Measurement]:
        observed = self.fit.observe[name]
        if observed.cumulative:
            rises, falls = series.increments(column)
            if weekly := self.by_week(name, column, {rise.time: rise.value for rise in rises}):
                rises, falls = series.increments(weekly)
            if falls:
                self.remarks.notices.append(
                    f"{self.place_of(name)}: the running total falls at {len(falls):,} of its times, first at "
                    f"{quoted(self.label_of(falls[0]))}. Each fall was left out, with the rises on both sides."
                )
            return rises
        column = {span: value for span, value in column.items() if span != before}
        if observed.incidence is None:
            return series.levels(column)
        known = [value for value in column.values() if value is not None]
        if known == sorted(known) and (_RUNNING.search(name) or len(set(known)) > 30):
            self.remarks.notices.append(
                f'{self.place_of(name)}: never falls. If it is a running total, add "cumulative: true" in study.yaml.'
            )
        if weekly := self.by_week(name, column, {span.end: value for span, value in column.items()}):
            return [series.Measurement(span.end, value, span.end - data_doubts.WEEK) for span, value in weekly.items()]
        if doubt := self.doubt_about_dates(list(column)):
            self.remarks.notices.append(
                f"{self.place_of(name)}: each row was counted since the date before it. {doubt}"
            )
        return series.amounts(column, before.end if before and before.end > origin else None)

    def doubt_about_dates(self, spans: list[Span]) -> str:
        """Why a dated count may cover another interval than the one since the row before."""
        if len(spans) <= 2 or not self.timeline.name or spans[0].end > spans[0].start:
            return ""
        if {self.timeline.name(span.start)[7:] for span in spans} == {"-01"}:
            return "If a date stands for the month that it begins, write it like 2020-03."
        if BEGINNING.search(self.selection.time_header or ""):
            return "If a date begins its row's interval, give the date that ends it, or write weeks like 2020-W03."
        steps = [later.start - earlier.start for earlier, later in pairwise(spans)]
        usual = statistics.median_low(steps)
        after_gaps = [span for span, step in zip(spans[1:], steps, strict=True) if step >= 2 * usual]
        if not after_gaps:
            return ""
        return (
            f"Dates are missing before {len(after_gaps):,} of the rows, first before "
            f"{quoted(self.label_of(after_gaps[0]))}. Unless they cover the gap, add the dates with 0 or a blank."
        )
