"""Line up the runs that a user names: which are seeds of one method, and which method meets which."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path

from tsclight.bench.collect import collect_outlines, latest, read_all
from tsclight.bench.finished_run import TRAINED_ON, Run
from tsclight.bench.read_run import read_run
from tsclight.bench.stored import Outline, Subject
from tsclight.errors import TsclightError, suggest
from tsclight.reports.differences import Difference
from tsclight.reports.entries import Entry
from tsclight.runs.output.folder import RunFolder


@dataclass(frozen=True)
class Lineup:
    entries: list[Entry]
    """A column is the scenario that was played. Within one they are in the order given."""
    outlines: list[Outline]
    """Of the benchmarks that made the runs."""

    @property
    def metrics(self) -> list[str]:
        """Those of the runs' benchmarks, or else the travel time."""
        asked = dict.fromkeys(metric for outline in self.outlines for metric in outline.metrics)
        return [m for m in asked if any(entry.values(m) for entry in self.entries)] or ["travel_time"]

    def differences(self, metric: str, against: Sequence[str] = ()) -> list[Difference]:
        """On each scenario, every other method against each baseline.

        With no baselines, here or in the runs' benchmarks, it is the first method against each other.
        """
        baselines = [entry for name in against for entry in self._named(name)] or [
            entry for outline in self.outlines for entry in self.entries if entry.row in outline.against
        ]
        found = []
        for column in dict.fromkeys(entry.column for entry in self.entries):
            present = [entry for entry in self.entries if entry.column == column and entry.values(metric)]
            rivals = [entry for entry in present if entry in baselines] if baselines else present[1:]
            found += [Difference(e, rival, metric) for e in present if e not in rivals for rival in rivals]
        return found

    def _named(self, name: str) -> list[Entry]:
        """By row; else by method; else by a folder that holds their runs."""
        folder = Path(name).expanduser()
        found = (
            [entry for entry in self.entries if entry.row == name]
            or [entry for entry in self.entries if entry.subject.method == name]
            or [entry for entry in self.entries if any(_is_under(run, folder) for run in entry.runs)]
        )
        if not found:
            rows = list(dict.fromkeys(entry.row for entry in self.entries))
            hint = suggest(name, rows) or f" They are: {'; '.join(rows)}."
            raise TsclightError(f"--against {name}: none of the runs has that method or folder.{hint}")
        return found


def line_up(folders: Sequence[Path]) -> Lineup:
    """Every finished run in or under ``folders``. Runs that differ only in their seeds make one entry."""
    for folder in folders:
        if RunFolder(folder).result.is_file():
            read_run(RunFolder(folder))  # one that was named is not just left out
    unsorted = read_all(folders)
    groups: dict[tuple[object, ...], dict[Path, list[Run]]] = defaultdict(dict)
    for index, folder in enumerate(folders):
        if not (runs := [run for run in unsorted if _is_under(run, folder)]):
            raise TsclightError(f"{folder}: there is no finished run, with a result.json.")
        runs = [run for run in runs if not any(_is_under(run, earlier) for earlier in folders[:index])]
        for run in sorted(latest(runs), key=lambda run: run.folder or ""):
            groups[run.subject, run.overrides, run.timing, run.engine].setdefault(folder, []).append(run)

    subjects = {run.subject for run in unsorted}
    outlines = [o for o in collect_outlines(folders) if any(cell.subject in subjects for cell in o.cells)]
    labels = {cell.subject: cell.row for outline in outlines for cell in outline.cells}
    namesakes: dict[str, dict[str, list[tuple[list[Run], str]]]] = defaultdict(lambda: defaultdict(list))
    for group in groups.values():
        for runs, source in _split(group):
            subject = runs[0].subject
            namesakes[played(subject)][labels.get(subject, subject.method)].append((runs, source))
    entries = [
        Entry(row, column, runs[0].subject, runs)
        for column, by_name in namesakes.items()
        for name, alike in by_name.items()
        for row, (runs, _) in zip(_tell_apart(name, alike), alike, strict=True)
    ]
    return Lineup(entries, outlines)


def played(subject: Subject) -> str:
    """The scenario that a figure is of."""
    changes = dict(part.partition("=")[::2] for part in (subject.evaluation or "").split("; "))
    files = changes.get("data.flow") or changes.get("data.roadnet")
    return Path(files).stem if files else changes.get("data.scenario", subject.scenario)


def home_of(subject: Subject) -> str:
    """The scenario on which the policy behind a figure trained."""
    evaluation = subject.evaluation or ""
    return evaluation.removeprefix(TRAINED_ON) if evaluation.startswith(TRAINED_ON) else subject.scenario


def _is_under(run: Run, folder: Path) -> bool:
    return run.folder is not None and run.folder.resolve().is_relative_to(folder.resolve())


def _split(group: dict[Path, list[Run]]) -> list[tuple[list[Run], str]]:
    """One entry's runs; or each folder's, if one seed gave other figures in another, as after an edit."""
    runs = [run for own in group.values() for run in own]
    repeats = [(a, b) for a, b in combinations(runs, 2) if (a.seed, *a.draws) == (b.seed, *b.draws)]
    if any(a.figures[name] != b.figures[name] for a, b in repeats for name in a.figures.keys() & b.figures):
        return [(own, str(folder)) for folder, own in group.items()]
    return [(runs, "")]


def _tell_apart(name: str, alike: list[tuple[list[Run], str]]) -> list[str]:
    """The name of each, with what it does not have in common with all the others."""
    facts = []
    for (run, *_), source in alike:
        settings, evaluation = run.subject[2:]
        parts = [*settings.split("; "), *run.overrides.split("; "), run.timing, source]
        parts += [] if evaluation is None else ["checkpoint", *evaluation.split("; ")]
        parts += [TRAINED_ON + home_of(run.subject)] * bool(run.rounds)
        parts += [run.engine] * ("simulator" not in settings + (evaluation or ""))
        facts.append(list(dict.fromkeys(filter(None, parts))))
    return [", ".join([name, *(x for x in own if not all(x in other for other in facts))]) for own in facts]
