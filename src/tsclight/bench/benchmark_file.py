"""Read a benchmark file, and spell it out as runs and as the cells of a table."""

import logging
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path
from typing import Annotated, Any, Literal, get_args

import msgspec

from tsclight.bench.finished_run import DRAW_KEYS, FIGURES, Run, trained_on
from tsclight.bench.jobs import Job, LogRecipe, Method, Place, combine
from tsclight.bench.published import PAPERS
from tsclight.bench.reevaluation import cells_of
from tsclight.bench.stored import BENCH_FORMAT, Cell, Outline, Plot, Subject, check_version, spell
from tsclight.env.evaluation.keys import MetricNames
from tsclight.env.setting import as_own_files
from tsclight.errors import TsclightError, suggest
from tsclight.paths import is_file, listed
from tsclight.runs.config.files import SHIPPED, find_config, find_shipped, parse_yaml, read_config
from tsclight.runs.config.layers import Layer, Settings, dropped, same_class
from tsclight.runs.config.options import held_out_anywhere
from tsclight.runs.config.trust import make_importable, own_names
from tsclight.simulators.builtin import BuiltinSimulator
from tsclight.simulators.sumo.figures import KINDS as SUMO_METRICS

logger = logging.getLogger(__name__)

MAX_RUNS = 100_000
_MAX_BYTES = 1 << 20
_NOT_SETTINGS = {
    "seed_everything": "list the seeds under 'seeds'",
    "run_dir": "each run gets its own folder under --out",
    "data.stand_in": "a benchmark never uses a stand-in",
}
_SCENARIO_KEYS = ("data.scenario", "data.roadnet", "data.flow")

Seed = Annotated[int, msgspec.Meta(ge=0, lt=2**32)]


class _Scenario(msgspec.Struct, forbid_unknown_fields=True):
    """A scenario other than by its name alone: one's own files, or a named one with more or less demand."""

    roadnet: str | None = None
    flow: str | None = None
    scenario: str | None = None
    scale: Annotated[float, msgspec.Meta(gt=0, le=1000)] = 1.0
    name: str | None = None


class _Shared(msgspec.Struct, kw_only=True, forbid_unknown_fields=True):
    """What the file gives to all its entries, and an entry may give for itself."""

    scenarios: list[str | _Scenario] | None = None
    seeds: list[Seed] | None = None
    repeats: Annotated[int, msgspec.Meta(ge=1)] | None = None
    draw_seed: Seed | None = None
    settings: Settings | None = None
    variants: dict[str, Settings | None] | None = None
    evaluate: dict[str, Settings | Literal["run"] | None] | None = None


class _Entry(_Shared, kw_only=True):
    methods: list[str]
    label: str | None = None
    train: bool = True
    log: LogRecipe | None = None


class _File(_Shared, kw_only=True):
    format_version: int = BENCH_FORMAT
    title: str | None = None
    about: str = ""
    paper: str | None = None
    metrics: list[str] | None = None
    axis: str | None = None
    baseline: str | None = None
    against: list[str] = msgspec.field(default_factory=list)
    plots: list[str] = msgspec.field(default_factory=lambda: ["curves"])
    leaderboard: bool = False
    losses: bool = False
    finished_runs: bool = False
    results: str | None = None
    runs: list[str | _Entry]


@dataclass(frozen=True)
class Request:
    """A job, or with ``evaluation`` an episode of its checkpoint under those settings, and its cell."""

    job: Job
    evaluation: Settings | None
    row: str
    column: str
    pace: str = ""

    @property
    def subject(self) -> Subject:
        return self.job.subject._replace(
            evaluation=None if self.evaluation is None else spell(self.evaluation)
        )


@dataclass(frozen=True)
class Benchmark:
    outline: Outline
    requests: list[Request]
    results: Path | None = None
    """A CSV of runs that came with the file. They fill the cells that the user has not run."""
    evaluations: dict[str, Settings] = field(default_factory=dict)
    """If it takes finished runs and has none of its own: each column, with the settings that it plays."""

    def on(self, runs: Sequence[Run]) -> "Benchmark":
        """With a row for each method among these finished runs."""
        cells = cells_of(runs, self.evaluations)
        return replace(self, outline=msgspec.structs.replace(self.outline, cells=cells))


def shipped_benchmarks() -> dict[str, Path]:
    """The benchmark files that come with tsclight, by name."""
    return {path.stem: path for path in sorted((SHIPPED / "benchmarks").glob("*.yaml"))}


def find_benchmark(name: str | Path) -> Path:
    """The benchmark file at a path, or the shipped one of that name."""
    shipped = shipped_benchmarks()
    found = Path(name) if Path(name).is_file() else shipped.get(str(name)) or find_shipped(name, ".yaml")
    if found is None:
        raise TsclightError(f"{name}: there is no such benchmark file.{suggest(Path(name).stem, shipped)}")
    return found


def read_benchmark(path: Path, overrides: Settings | None = None, added: Sequence[str] = ()) -> Benchmark:
    """The runs and the table of a benchmark file.

    Args:
        path: the file.
        overrides: settings that go over those of every run.
        added: more methods for the table, by name or by path. The runs are then only theirs.
    """
    file, overrides = _parse(path), overrides or {}
    if file.finished_runs:
        if added:
            raise TsclightError(f"--add: {path.stem} takes finished runs. Name their folders after it.")
        columns = _evaluations(file, overrides, path)
        return Benchmark(_outline(file, path, [], list(columns)), [], evaluations=columns)
    cells: dict[tuple[str, str], Cell] = {}
    dropping: dict[str, None] = {}

    def spelled_out(entry: str | _Entry, configs: Path, where: str) -> list[Request]:
        entry = _along_axis(_Entry(methods=[entry]) if isinstance(entry, str) else entry, file)
        return list(_requests(file, entry, overrides, path.parent, configs, where, dropping))

    requests, own = list[Request](), list[Request]()
    for index, entry in enumerate(file.runs):
        where = f"{path}, runs[{index}]"
        requests += _enter(spelled_out(entry, path.parent, where), cells, where)
    for name in added:
        new = spelled_out(_added(name), Path.cwd(), where := f"--add {name}")
        for row in {request.row for request in new} & {row for row, _ in cells}:
            raise TsclightError(
                f"{where}: the table has a row {row!r} already. To run that row, give "
                "--method. To add a config of your own, give its file another name."
            )
        own += _enter(new, cells, where)
    if not cells:
        raise TsclightError(f"{path}: it names no run.")
    _check_metrics(file.metrics or [], requests + own, path)
    for line in dropping:
        logger.warning("%s: %s", path.name, line)
    outline = _outline(file, path, list(cells.values()), [column for _, column in cells])
    outline.added = list(dict.fromkeys(request.row for request in own))
    return Benchmark(outline, own or requests, path.parent / file.results if file.results else None)


def _along_axis(entry: _Entry, file: _File) -> _Entry:
    """An entry with no variants, such as a rule beside a sweep, has its one run in every column."""
    variants = file.variants if entry.variants is None else entry.variants
    if not file.axis or variants or entry.evaluate or file.evaluate:
        return entry
    others = [file.variants, *(x.variants for x in file.runs if isinstance(x, _Entry))]
    return msgspec.structs.replace(entry, variants={label: None for own in others for label in own or {}})


def _enter(requests: list[Request], cells: dict[tuple[str, str], Cell], where: str) -> list[Request]:
    """Add their cells to the table, and return them."""
    for request in requests:
        cell = Cell(request.row, request.column, request.subject, request.pace)
        if cells.setdefault((cell.row, cell.column), cell).subject != cell.subject:
            raise TsclightError(
                f"{where}: an earlier entry has the row {request.row!r} on {request.column!r} "
                "with other settings. Give one of them a 'label'."
            )
        for more in _held_out(request):
            cells.setdefault((more.row, more.column), more)
    return requests


def _outline(file: _File, path: Path, cells: list[Cell], columns: list[str]) -> Outline:
    rows = [cell.row for cell in cells]
    for row in (row for row in file.against if row not in rows):
        raise TsclightError(f"{path}: 'against' names {row!r}, which is no row.{suggest(row, rows)}")
    if file.baseline is not None and file.baseline not in columns:
        raise TsclightError(
            f"{path}: the baseline {file.baseline!r} is no column.{suggest(file.baseline, columns)}"
        )
    if (file.losses or "losses" in file.plots) and file.baseline is None:
        raise TsclightError(f"{path}: losses are measured against a column, so name one as 'baseline'.")
    return Outline(
        name=path.stem,
        title=file.title or path.stem,
        about=file.about.strip(),
        paper=file.paper,
        metrics=file.metrics or (list(PAPERS[file.paper].metrics) if file.paper else ["travel_time"]),
        axis=file.axis,
        baseline=file.baseline,
        against=file.against,
        plots=msgspec.convert(file.plots, list[Plot]),
        leaderboard=file.leaderboard,
        losses=file.losses,
        cells=cells,
    )


def _evaluations(file: _File, overrides: Settings, path: Path) -> dict[str, Settings]:
    """For a file that takes finished runs. A column's own settings go over the command line's."""
    for key in (key for key in ("runs", "scenarios", "seeds", "variants", "results") if getattr(file, key)):
        raise TsclightError(f"{path}: with finished_runs, the runs come from folders, so remove {key!r}.")
    if not file.evaluate or "run" in file.evaluate.values():
        raise TsclightError(f"{path}: with finished_runs, 'evaluate' must give each column its settings.")
    draws = {key: getattr(file, key) for key in DRAW_KEYS if getattr(file, key) is not None}
    columns = {}
    for name, own in file.evaluate.items():
        layers = draws, file.settings or {}, overrides, own if isinstance(own, dict) else {}
        settings = check_settings(combine(*layers), str(path), may_move=True)
        columns[name] = _without_draws(settings) | _draws(settings, str(path))
    return columns


def _added(name: str) -> _Entry:
    return _Entry(methods=[name], label=Path(name).name.removesuffix(".yaml"))


def check_settings(settings: Settings, where: str, may_move: bool = False) -> Settings:
    """Refuse what is not a benchmark's to set, and return the dotted leaves."""
    settings = combine(settings)
    for key in settings:
        if key in _NOT_SETTINGS:
            raise TsclightError(f"{where}: {key} cannot be set: {_NOT_SETTINGS[key]}.")
        if key in _SCENARIO_KEYS and not may_move:
            raise TsclightError(f"{where}: {key} cannot be set: list the scenarios under 'scenarios'.")
    return settings


def _check_metrics(names: list[str], requests: Sequence[Request], path: Path) -> None:
    """Refuse a name that no run can have. What the user's classes or another simulator give shows later."""
    known = MetricNames([*FIGURES, *BuiltinSimulator.metric_kinds])
    if not (unknown := [name for name in names if name not in known]):
        return
    for request in requests:
        settings = combine(request.job.method.config, request.job.given, request.evaluation or {})
        measures_more = any(value for key, value in settings.items() if key.startswith("data.metrics"))
        if measures_more or settings.get("data.simulator", "builtin") != "builtin":
            return
    if unknown[0] in SUMO_METRICS:
        raise TsclightError(f"{path}: only SUMO has the metric {unknown[0]}. Set data.simulator to sumo.")
    hint = suggest(unknown[0], known) or f" Choose from {', '.join(known)}."
    raise TsclightError(f"{path}: there is no metric {unknown[0]!r}, and no run has data.metrics.{hint}")


def _parse(path: Path) -> _File:
    try:
        if path.stat().st_size > _MAX_BYTES:
            raise TsclightError(f"{path}: a benchmark file is at most 1 MB, so this is something else.")
        raw = path.read_bytes()
        text = raw.decode("utf-16" if raw.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig")
    except OSError as error:
        raise TsclightError(f"{path}: cannot read it: {error.strerror}.") from None
    except UnicodeError:
        raise TsclightError(f"{path}: this is not text in UTF-8 or UTF-16.") from None
    content = parse_yaml(text, path)
    if isinstance(content, dict) and content.get("finished_runs"):
        content.setdefault("runs", [])
    if not isinstance(content, dict) or not isinstance(content.get("runs"), list):
        raise TsclightError(
            f"{path}: a benchmark file is a YAML mapping with a list of methods under 'runs'."
        )
    check_version(content.get("format_version", BENCH_FORMAT), path)
    content["runs"] = [_as_lists(entry) for entry in content["runs"]]
    try:
        file = msgspec.convert(_as_lists(content), _File)
    except msgspec.ValidationError as error:
        unknown = re.search(r"unknown field `(.*?)`", str(error))
        hint = suggest(unknown[1], {*_File.__struct_fields__, *_Entry.__struct_fields__}) if unknown else ""
        raise TsclightError(f"{path}: {str(error).replace('`$.', '`')}.{hint}") from None
    for kind, names, known in (
        ("paper", [file.paper] if file.paper else [], list(PAPERS)),
        ("plot", file.plots, list(get_args(Plot))),
    ):
        for name in names:
            if name not in known:
                hint = suggest(name, known) or f" Choose from {', '.join(known)}."
                raise TsclightError(f"{path}: there is no {kind} {name!r}.{hint}")
    return file


def _as_lists(mapping: Any) -> Any:
    """Let one value stand for a list of one, and ``method`` for ``methods``, and so on."""
    if not isinstance(mapping, dict):
        return mapping
    mapping = dict(mapping)
    for key in "methods", "scenarios", "seeds", "metrics", "plots", "against":
        if key.removesuffix("s") in mapping and key not in mapping:
            mapping[key] = mapping.pop(key.removesuffix("s"))
        if key in mapping and not isinstance(mapping[key], list):
            mapping[key] = [mapping[key]]
    return mapping


def _requests(
    file: _File,
    entry: _Entry,
    overrides: Settings,
    folder: Path,
    configs: Path,
    where: str,
    dropping: dict[str, None],
) -> Iterator[Request]:
    """Scenarios' files are looked for in ``folder``, and methods in ``configs``.

    ``dropping`` gets a line for each change of class that drops settings.
    """
    places = [_place(scenario, folder, where) for scenario in entry.scenarios or file.scenarios or ()]
    if not places:
        raise TsclightError(f"{where}: give 'scenarios', here or at the top of the file.")
    variants = (file.variants if entry.variants is None else entry.variants) or {"": None}
    evaluations = (file.evaluate if entry.evaluate is None else entry.evaluate) or {"": "run"}
    seeds = entry.seeds or file.seeds or [0]
    if len(entry.methods) * len(places) * len(variants) * len(evaluations) * len(seeds) > MAX_RUNS:
        raise TsclightError(f"{where}: this is over {MAX_RUNS:,} runs.")
    levels = msgspec.structs.asdict(file), msgspec.structs.asdict(entry)
    draws = {key: level[key] for level in levels for key in DRAW_KEYS if level[key] is not None}
    told = {key: overrides[key] for key in DRAW_KEYS if key in overrides}
    overrides = {key: value for key, value in overrides.items() if key not in told}

    for name, place in product(entry.methods, places):
        method = Method.find(name, place.name, configs)
        for (variant, own), (trial, asked) in product(variants.items(), evaluations.items()):
            stated = file.settings or {}, entry.settings or {}, own or {}
            changes = check_settings(asked if isinstance(asked, dict) else {}, where, may_move=True)
            above = *stated, overrides, changes
            make_importable(own_names(*above), [method.path.resolve().parent] if method.path else [])
            lines = dropped(Layer(where, layer) for layer in (method.config, *above))
            dropping |= dict.fromkeys(f"{method.name}: {line}" for line in lines)
            settings = _with_files(check_settings(combine(*stated), where), folder, where)
            changes = _with_files(changes, folder, where)
            wanted = draws | settings
            changes = _without_draws(changes) | _draws(wanted | changes | told, where)
            # A run whose own figures are not shown needs no draws, so other benchmarks can share it.
            is_shown = "run" in evaluations.values()
            settings = _without_draws(settings) | (_draws(wanted | told, where) if is_shown else {})
            if "data.scenario" in changes:
                changes["data.scenario"] = str(changes["data.scenario"]).replace("{scenario}", place.name)
            row, column = _labels(file, entry.label, method.name, place.name, variant, trial)
            for seed in seeds:
                job = Job.make(method, place, seed, settings, overrides, entry.train)
                if entry.log:
                    job = _with_log(job, entry.log, where)
                if job.trains:
                    if changes.get("data.scenario") == place.name:
                        del changes["data.scenario"]
                    yield Request(job, None if asked == "run" else changes, row, column, job.pace(settings))
                elif entry.seeds or seed == seeds[0]:  # with nothing to train, seeds give the same figure
                    _refuse_learning_settings(job, where)
                    rest = dict(changes)
                    moved = {key[5:]: rest.pop(key) for key in _SCENARIO_KEYS if key in rest}
                    there = _place(_Scenario(**moved), folder, where) if moved else place
                    rest = combine(_without_draws(settings), rest)
                    job = Job.make(method, there, seed, rest, overrides, train=False)
                    yield Request(job, None, row, column)


def _refuse_learning_settings(job: Job, where: str) -> None:
    if job.method.is_rule(job.settings):
        for key in (key for key in job.settings if key.startswith("model.") and "model.rule" not in key):
            raise TsclightError(
                f"{where}: {job.method.name} is a rule, so it has no setting {key}. Move that setting, or "
                "the variants that have it, into the entries of the learners."
            )


def _with_files(settings: Settings, beside: Path, where: str) -> Settings:
    """With whole paths for the user's own files that are evaluated on, or held out."""
    if files := {key[5:]: str(settings[key]) for key in ("data.roadnet", "data.flow") if settings.get(key)}:
        settings = settings | _place(_Scenario(**files), beside, where).settings  # type: ignore[arg-type]
    if isinstance(places := settings.get("data.held_out"), list):
        places = [x if isinstance(x, dict) else str(x) for x in places]
        settings = settings | {"data.held_out": [held_out_anywhere(x, beside) for x in places]}
    return settings


def _with_log(job: Job, log: LogRecipe, where: str) -> Job:
    if not job.trains or combine(job.method.config, job.given).get("data.dataset"):
        raise TsclightError(f"{where}: 'log' is for a run that trains, and that has no data.dataset.")
    for rule in log.rules:
        if not same_class(combine(read_config(find_config(rule))).get("model"), "Rules"):
            raise TsclightError(f"{where}: log.rules names {rule}, which is no rule.")
    return replace(job, log=log)


def _held_out(request: Request) -> Iterator[Cell]:
    """A column for each scenario that the run evaluates beside its own."""
    job, subject = request.job, request.subject
    names = combine(job.method.config, job.given).get("data.held_out") if request.evaluation is None else None
    for place in names if isinstance(names, list) else [names] if names else []:
        files = as_own_files(place if isinstance(place, dict) else str(place))
        name = files["name"] if files else str(place)
        there = subject._replace(
            scenario=name, evaluation=trained_on(job.place.name, name) if job.trains else None
        )
        yield Cell(request.row, f"{name}, held out from {request.column}", there, request.pace)


def _draws(settings: Settings, where: str) -> Settings:
    """Every run gets the same ``draw_seed``, whatever its own seed, so that all meet the same draws."""
    repeats, seed = settings.get("repeats"), settings.get("draw_seed")
    if repeats is None and seed is not None:
        raise TsclightError(f"{where}: draw_seed does nothing without repeats.")
    return {"repeats": repeats, "draw_seed": seed or 0} if repeats else {}


def _without_draws(settings: Settings) -> Settings:
    return {key: value for key, value in settings.items() if key not in DRAW_KEYS}


def _labels(
    file: _File, label: str | None, method: str, scenario: str, variant: str, trial: str
) -> tuple[str, str]:
    """Columns are the evaluations, else the variants along an axis, else the scenarios."""
    along_axis = bool(file.axis and variant and not trial)
    name = method if label is None else label.replace("{method}", method)
    column = trial or (variant if along_axis else "{scenario}")
    says_scenario = "{scenario}" in column or file.scenarios == [scenario]
    words = name, "" if along_axis else variant, "" if says_scenario else scenario
    return ", ".join(filter(None, words)) or method, column.replace("{scenario}", scenario)


def _place(scenario: str | _Scenario, beside: Path, where: str) -> Place:
    if isinstance(scenario, str):
        if scenario.endswith("-stand-in"):
            raise TsclightError(f"{where}: {scenario} is a stand-in, which a benchmark never uses.")
        return Place.named(scenario)
    if scenario.scenario is not None and scenario.roadnet is None and scenario.flow is None:
        named = _place(scenario.scenario, beside, where)
        usual = named.name if scenario.scale == 1 else f"{named.name}-x{scenario.scale:g}"
        return Place(scenario.name or usual, named.settings, scenario.scale)
    if scenario.roadnet is None or scenario.scenario is not None or scenario.scale != 1:
        raise TsclightError(f"{where}: a scenario is a name, {{roadnet, flow}} or {{scenario, scale}}.")
    settings = {}
    for key, name in ("data.roadnet", scenario.roadnet), ("data.flow", scenario.flow):
        if name is not None:
            files = listed(name, beside)
            if not all(map(is_file, files)):
                raise TsclightError(f"{where}: there is no file {name}, here or beside the benchmark file.")
            settings[key] = ",".join(str(file.resolve()) for file in files)
    return Place(scenario.name or Path(scenario.flow or scenario.roadnet).stem, settings)
