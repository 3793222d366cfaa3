"""What a table shows, in a sentence or two: which method is best, and whether its lead is clear."""

from tsclight.bench.finished_run import kind_of
from tsclight.reports.difference_tables import leads
from tsclight.reports.differences import Difference
from tsclight.reports.losses import loss
from tsclight.reports.table_layouts import figure
from tsclight.reports.tables import Table

_MOST_NAMED = 4
_CLARITY = {
    "ahead": "a clear lead",
    "no clear difference": "which may be chance",
    "identical": "a tie",
}


def answers(table: Table) -> list[str]:
    """Nothing for methods that cannot be ranked, such as those under different timings."""
    metric = table.outline.metrics[0]
    if not (better := kind_of(metric, table.runs).better):
        return []
    if table.outline.losses:
        return _least_losses(table, metric)
    found, best = [], "lowest" if better == "lower" else "highest"
    parts = [] if table.outline.baseline else table.by_protocol()
    for part in parts:
        own, said = leads(part, metric), []
        if len(own) > _MOST_NAMED:
            winners = [lead.ours.row for lead in own]
            row = max(winners, key=winners.count)
            said.append(f"{row} has the {best} {metric} in {winners.count(row)} of {len(own)} columns.")
        else:
            said += [_lead(lead, best) for lead in own]
        if said and len(parts) > 1:
            said = [" ".join([f"Timing: {part.filled[0].timing}.", *said])]
        found += said
    return found


def _lead(lead: Difference, best: str) -> str:
    gap = "" if lead.share is None else f" by {abs(lead.share):.1%}"
    clarity = _CLARITY.get(lead.verdict, "but there are too few seeds or draws to rule out chance")
    return (
        f"On {lead.ours.column}, {lead.ours.row} has the {best} {lead.metric}: "
        f"{figure(lead.ours, lead.metric)} {lead.kind.unit}".rstrip()
        + f". It is ahead of {lead.theirs.row}{gap}, {clarity}."
    )


def _least_losses(table: Table, metric: str) -> list[str]:
    baseline, found = table.outline.baseline or "", []
    for column in (column for column in table.columns if column != baseline):
        lost = {row: loss(table.at(row, column), table.at(row, baseline), metric) for row in table.rows}
        if len(means := {row: x.mean for row, x in lost.items() if x}) > 1:
            least, most = min(means, key=means.__getitem__), max(means, key=means.__getitem__)
            found.append(f"With {column}, {least} has the smallest mean loss, and {most} the largest.")
    return found
