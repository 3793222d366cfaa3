"""Lay differences between methods out for reading."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from tsclight.bench.finished_run import kind_of, with_unit
from tsclight.reports.differences import CONDITIONS, Difference, inequalities
from tsclight.reports.entries import Entry, runs_of
from tsclight.reports.formats import Grid, Text
from tsclight.reports.table_layouts import percent
from tsclight.reports.tables import Table

_ADVICE = {
    "no interval": "A difference has an interval only with several seeds, or with draws from --repeats.",
    "one seed: not judged": "With one seed, the interval covers the randomness of traffic, not of training.",
    "one draw: not judged": "One draw does not show how a figure varies with the traffic.",
}


def pairings(table: Table, metric: str, against: Sequence[str]) -> list[Difference]:
    """In each column, every other row against each of the rows ``against``."""
    return [
        Difference(ours, theirs, metric)
        for ours in sorted(table.filled, key=lambda entry: table.columns.index(entry.column))
        if ours.row not in against and ours.values(metric)
        for row in against
        if (theirs := table.at(row, ours.column)) and theirs.values(metric)
    ]


def leads(table: Table, metric: str) -> list[Difference]:
    """In each column, the best mean against the second best."""
    found, higher = [], kind_of(metric, table.runs).better == "higher"
    for column in filter(table.is_ranked, table.columns):
        entries = [entry for entry in table.in_column(column) if entry.values(metric)]
        entries.sort(key=lambda entry: entry.mean(metric) or 0, reverse=higher)
        found += [Difference(entries[0], entries[1], metric)] if len(entries) > 1 else []
    return found


def differences_of(table: Table) -> list[Grid]:
    """The differences that the table's file asks for; else each column's lead, where that has an interval."""
    outline = table.outline
    if outline.against:
        groups = [pairings(table, metric, outline.against) for metric in outline.metrics]
    elif outline.baseline or not kind_of(outline.metrics[0], table.runs).better:
        groups = []
    else:
        found = (lead for part in table.by_protocol() for lead in leads(part, outline.metrics[0]))
        groups = [[lead for lead in found if lead.estimate.half_width is not None]]
    return [difference_grid(group, outline.axis or "scenario") for group in groups if group]


def difference_grid(differences: Sequence[Difference], axis: str = "scenario") -> Grid:
    """A line for each difference, all in one metric."""
    metric, columns = differences[0].metric, list(dict.fromkeys(d.ours.column for d in differences))
    unequal = [inequalities(d.ours, d.theirs) for d in differences]
    several = len(columns) > 1
    rows = [
        [
            *[Text(d.ours.column)] * several,
            *(Text(d.ours.row), Text(d.theirs.row), Text(signed(d.estimate.mean, d)), Text(interval(d))),
            Text("" if d.share is None else percent(d.share)),
            Text(d.verdict, d.verdict in ("ahead", "behind")),
            *[Text(", ".join(names))] * any(unequal),
        ]
        for d, names in zip(differences, unequal, strict=True)
    ]
    header = [*[axis] * several, "method", "against", "difference", "95% interval", "in per cent", "verdict"]
    where = "" if several else f" on {columns[0]}"
    runs = runs_of(d.ours for d in differences)
    caption = (
        f"Differences in {with_unit(metric, runs)}{where}: the method's figure minus that of its rival. "
        "The percentage is of the rival's figure."
    )
    return Grid(caption, header + ["differs in"] * any(unequal), rows, 2 + several, caveats(differences))


def signed(value: float, difference: Difference) -> str:
    digits = difference.kind.digits or 1
    text = f"{value:+.{digits}f}".replace("-", "−")
    return text if value else text[1:]


def interval(difference: Difference) -> str:
    found = difference.estimate
    if found.half_width is None:
        return ""
    return " to ".join(signed(found.mean + side * found.half_width, difference) for side in (-1, 1))


def caveats(differences: Sequence[Difference]) -> list[str]:
    """How the runs were unequal, and what their intervals leave out."""
    notes = []
    for name, describe in CONDITIONS.items():
        unequal = [d for d in differences if name in inequalities(d.ours, d.theirs)]
        groups: dict[str, list[Entry]] = defaultdict(list)
        for entry in (entry for d in unequal for entry in (d.ours, d.theirs)):
            groups[describe(entry)].append(entry)
        parts = [f"{_names(entries, groups.values())}: {text}" for text, entries in groups.items()]
        notes += [f"They differ in {name}. {'. '.join(parts)}."] * bool(parts)
    judged = [d for d in differences if d.estimate.half_width is not None and d.verdict != "not comparable"]
    drawn = [d for d in judged if d.ours.draws]
    if counts := sorted({d.estimate.draws for d in drawn if d.estimate.paired}):
        notes.append(
            f"Differences are paired on the {' or '.join(map(str, counts))} draws that both methods ran on."
        )
    if apart := [f"{d.ours.row} and {d.theirs.row}" for d in drawn if not d.estimate.paired]:
        names = "; ".join(dict.fromkeys(apart))
        notes.append(f"Not paired, because they ran on different draws: {names}. Give all one --draw_seed.")
    if len(drawn) < len(judged):
        notes.append(
            "The intervals cover only the randomness of training. Add --repeats for that of traffic."
        )
    verdicts = {d.verdict for d in differences}
    return notes + [advice for verdict, advice in _ADVICE.items() if verdict in verdicts]


def _names(entries: list[Entry], groups: Iterable[list[Entry]]) -> str:
    """Rows by name, with their columns if the same row is in another group too."""
    elsewhere = {entry.row for group in groups if group is not entries for entry in group}
    columns: dict[str, dict[str, None]] = defaultdict(dict)
    for entry in entries:
        columns[entry.row][entry.column] = None
    return "; ".join(row + f" on {', '.join(on)}" * (row in elsewhere) for row, on in columns.items())
