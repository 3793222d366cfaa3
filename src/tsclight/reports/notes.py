"""What a reader must know of a table's runs: the notes under it, and the column that says what each saw."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import combinations

from tsclight.bench.finished_run import FIGURES
from tsclight.reports.differences import obstacles
from tsclight.reports.formats import Text
from tsclight.reports.tables import Entry, Table

_FOLLOWED = re.compile(r", lanes under (\S+ m) followed")
SCENARIO_NOTES = {
    "ny196-near": "ny196-near has NY196's roads, but its flow is a recovered one, and not the papers'.",
    "ny196-rebuilt": "ny196-rebuilt is a reconstruction, and not the papers' NY196.",
    "ny196-stand-in": "ny196-stand-in is a generated grid, and not the papers' NY196.",
    "jinan1-fluctuating": "jinan1-fluctuating is our imitation of JN12(f), whose file was never published.",
}


def notes(table: Table) -> list[str]:
    """Whatever holds for every row is said once, and names no rows."""

    def say(sentence: str, describe: Callable[[Entry], str]) -> list[str]:
        return [sentence.format(text=text, rows=rows) for text, rows in _rows_by(table, describe)]

    def differ(describe: Callable[[Entry], object]) -> bool:
        return len(set(map(describe, table.filled))) > 1

    found, by_row = partly_measured(table.filled, table.outline.metrics), bool(table.outline.baseline)
    if differ(lambda x: x.runs[0].folder is None):
        sentence = "Run here: {rows}. The other rows came with the benchmark, from another machine."
        found += say(sentence, lambda x: "here" * bool(x.runs[0].folder))
    if differ(lambda x: x.timing) and not table.outline.axis:
        found += _by_row_or_column(table, "For {rows}, the timing is {text}.", lambda x: x.timing)
    if differ(lambda x: x.engine) and not by_row:
        found += _by_row_or_column(table, "For {rows}, the simulator is {text}.", lambda x: x.engine)
    sentence = "Versions of a simulator are not mixed, so the runs on {text} of {rows} are left out."
    found += say(sentence, lambda x: ", ".join(x.other_engines))
    found += say("Left out: the runs with an earlier config of {rows}.", lambda x: "earlier" * x.has_earlier)
    if differ(lambda x: x.traffic):
        found += say("For {rows}, the traffic is {text}.", lambda x: x.traffic)
    pairs = (pair for column in table.columns for pair in combinations(table.in_column(column), 2))
    if not by_row and (kinds := sorted({kind for pair in pairs for kind in obstacles(*pair)})):
        found.append(f"Runs with different {' or '.join(kinds)} are not ranked.")
    sentence = "With one seed, the interval covers the randomness of traffic, but not of training: {rows}."
    found += say(sentence, lambda x: "one" * (x.is_trained and x.seeds == 1 < x.draws))
    sentence = "Repeated runs with identical results count as one: {rows}."
    found += say(sentence, lambda x: "same" * (not x.draws and x.seeds < len(x.runs)))
    scenarios = {entry.subject.scenario for entry in table.filled}
    found += [note for scenario, note in SCENARIO_NOTES.items() if scenario in scenarios]
    found += say("The runs of {rows} had {text}.", _departures)
    found += _sight_notes(table)
    found += say("For {rows}, the signals are limited to {text}.", lambda x: x.runs[0].limits)
    sentence = "Run with an earlier version of the method's config: {rows}."
    found += say(sentence, lambda x: "earlier" * any(run.outdated for run in x.runs))
    metrics = table.outline.metrics
    if (paper := table.paper) and any(table.compare(x, metric) for x in table.filled for metric in metrics):
        found.append(f"Published figures: {paper.source}.")
        found += [f"That paper is not comparable with our runs. {paper.not_comparable}"] * bool(
            paper.not_comparable
        )
    return found


def sight_heading(table: Table) -> list[str]:
    """A column for the detection range, if the rows differ in it."""
    return ["sees"] * (len({_moving(table, row) for row in table.rows if _has_run(table, row)}) > 1)


def sight_cell(table: Table, row: str) -> list[Text]:
    """How far from the stop line a row's method sees moving vehicles. Nothing if there is no such column."""
    text = _moving(table, row).removeprefix("moving vehicles ").removeprefix("within ").removeprefix("on ")
    return [Text(text.replace("no moving vehicles", "queues only"))] * len(sight_heading(table))


def _sights(table: Table, row: str) -> list[list[str]]:
    """The parts of each sight that a row has recorded. The first part is of moving vehicles.

    Older runs recorded none. Along an axis the sight may vary, so there the others do not speak for them.
    """
    own = [x for x in table.filled if x.row == row]
    known = [_parts(x) for x in own if x.runs[0].sight]
    return [] if table.outline.axis and len(known) < len(own) else known


def _has_run(table: Table, row: str) -> bool:
    return any(entry.row == row for entry in table.filled)


def _parts(entry: Entry) -> list[str]:
    """Without the following of short lanes, which a note of its own explains."""
    return _FOLLOWED.sub("", entry.runs[0].sight).split(", ")


def _short_lanes(table: Table) -> list[str]:
    """Said once, unless the methods on one scenario differ in it."""

    def length(entry: Entry) -> str:
        return "".join(_FOLLOWED.findall(entry.runs[0].sight))

    sentence = "If a lane is shorter than {text}, the detectors also watch the roads that lead into it"
    by_column = ({length(x) for x in table.in_column(column) if x.runs[0].sight} for column in table.columns)
    if any(len(own) > 1 for own in by_column):
        return [f"{sentence.format(text=text)}, for {rows}." for text, rows in _rows_by(table, length)]
    return [f"{sentence.format(text=text)}." for text, _ in _rows_by(table, length)]


def _moving(table: Table, row: str) -> str:
    ranges = {parts[0] for parts in _sights(table, row)}
    return ranges.pop() if len(ranges) == 1 else "varies" * bool(ranges)


def _sight_notes(table: Table) -> list[str]:
    """What all rows see alike, and then what neither that, the column of ranges nor the table's axis says."""
    if not (sights := [parts for row in table.rows for parts in _sights(table, row)]):
        return []
    common = [part for part in sights[0] if all(part in parts for parts in sights)]

    def rest(entry: Entry) -> str:
        if not (own := _sights(table, entry.row)):
            return ""
        parts = _parts(entry)[_moving(table, entry.row) != "varies" :]
        steady = [part for part in parts if not table.outline.axis or all(part in other for other in own)]
        return ", ".join(part for part in steady if part not in common)

    seen = " and ".join(common).replace("no moving vehicles and queues", "only queues,")
    all_known = all(_sights(table, entry.row) for entry in table.filled)
    said = [f"{'Every method can see' if all_known else 'The runs that recorded it can see'} {seen}."] * bool(
        common
    )
    return said + _by_row_or_column(table, "For {rows}, the method sees {text}.", rest) + _short_lanes(table)


def _by_row_or_column(table: Table, sentence: str, describe: Callable[[Entry], str]) -> list[str]:
    """A sentence for each description. Where it depends on the column alone, it names the columns."""
    by_column = {column: set(map(describe, table.in_column(column))) for column in table.columns}
    if len(table.columns) == 1 or any(len(texts) > 1 for texts in by_column.values()):
        return [sentence.format(text=text, rows=rows) for text, rows in _rows_by(table, describe)]
    texts = filter(None, dict.fromkeys(map(describe, table.filled)))
    named = {text: [column for column, own in by_column.items() if text in own] for text in texts}
    return [
        sentence.format(text=text, rows=", ".join(map(_quoted, columns))) for text, columns in named.items()
    ]


def partly_measured(entries: Sequence[Entry], metrics: Iterable[str]) -> list[str]:
    """A note for each entry whose figure is of fewer seeds than it has. Ours are measured by every run."""
    return [
        f"{metric} of {entry.row} on {entry.column} is from {count} of its {entry.seeds} seeds."
        for metric in metrics
        for entry in entries
        if metric not in FIGURES and 0 < (count := len(entry.values(metric))) < entry.seeds
    ]


def _departures(entry: Entry) -> str:
    """The overrides that the budget's columns do not show."""
    shown = ("trainer.max_epochs=", "data.episodes=")
    return "; ".join(part for part in entry.runs[0].overrides.split("; ") if not part.startswith(shown))


def _rows_by(table: Table, describe: Callable[[Entry], str]) -> list[tuple[str, str]]:
    """Each description that some entry has, with the entries that have it."""
    groups: dict[str, list[Entry]] = defaultdict(list)
    for entry in table.filled:
        groups[describe(entry)].append(entry)
    return [
        (text, "every row" if len(entries) == len(table.filled) > 1 else _name_entries(entries, table.filled))
        for text, entries in groups.items()
        if text
    ]


def _name_entries(entries: Sequence[Entry], among: Sequence[Entry]) -> str:
    """Rows by name, with their columns unless those are all that the row has; equal rows together."""
    rows: dict[str, list[str]] = defaultdict(list)
    for row in dict.fromkeys(entry.row for entry in entries):
        columns = [entry.column for entry in entries if entry.row == row]
        whole = len(columns) == sum(entry.row == row for entry in among)
        rows["" if whole else f" on {', '.join(columns)}"].append(_quoted(row))
    return "; ".join(
        ", ".join(names) + where for where, names in sorted(rows.items(), key=lambda i: not i[0])
    )


def _quoted(name: str) -> str:
    return f'"{name}"' if "," in name else name


def not_run(table: Table) -> str:
    """The cells that have no run, in words."""
    empty = [column for column in table.columns if all(entry.column != column for entry in table.filled)]
    rest = [entry for entry in table.entries if entry.column not in empty]
    missing = [entry for entry in rest if not entry.runs]
    parts = [f"anything on {', '.join(empty)}"] * bool(empty) + [_name_entries(missing, rest)] * bool(missing)
    return "; ".join(parts)
