"""The sentences with which a run of a paper's own method is set beside that paper's figure."""

from collections.abc import Mapping
from typing import Any

from tsclight.bench.finished_run import describe_timing
from tsclight.bench.published import PAPERS, REBUILT, Paper
from tsclight.env.evaluation.metrics import STARVED_SECONDS
from tsclight.runs.config.files import PAPER, read_config, shipped_configs
from tsclight.runs.config.layers import Settings, flatten, same_class
from tsclight.simulators import simulator_class


def beside_paper(result: Mapping[str, Any], config: Settings) -> list[str]:
    """Nothing unless the paper prints a figure for this method, on this traffic and under this timing."""
    method, scenario, settings = result["method"].removeprefix(PAPER), result["scenario"], flatten(config)
    paper = next((paper for paper in PAPERS.values() if method in paper.own), None)
    if paper is None or not _is_comparable(paper, result, settings):
        return []
    metric = paper.metrics[0]
    if (published := paper.figure(metric, method, scenario)) is None:
        return []
    rivals = [
        f" and {key.split('/')[1]} {value:.2f} s"
        for key, value in result.items()
        if key.startswith("compare/") and key.split("/")[2:] == [metric]
    ]
    notes = [
        f"{paper.name}'s paper measures {metric}, and reports {published:.2f} s on {scenario}. "
        f"This run has {result[metric]:.2f} s{',' * bool(rivals)}{''.join(rivals)}."
    ]
    if departure := _other_reward(method, settings):
        notes.append(f"The reward departs from the paper's: {departure}")
    if paper.saw_less(method, float("inf") if (reach := result["sight_reach"]) is None else reach):
        notes.append(f"This run sees further than the paper's {paper.reach:.0f} m.")
    if metric != "travel_time" and result.get("max_red_time", 0) > STARVED_SECONDS:
        notes.append(
            f"The longest red was {result['max_red_time']:,.0f} s, as a mean over the last evaluations. A "
            f"long red can keep vehicles from entering the map. {metric} does not count their wait, but "
            "travel_time does."
        )
    return notes


def _is_comparable(paper: Paper, result: Mapping[str, Any], settings: Settings) -> bool:
    scenario, timing = result["scenario"], {k.removeprefix("data.protocol."): x for k, x in settings.items()}
    other_traffic = result.get("repeats") or settings.get("data.roadnet")
    other_model = not simulator_class(result["simulator"]).cityflow_model
    if paper.not_comparable or other_traffic or other_model or scenario in REBUILT:
        return False
    return (settings.get("data.protocol") or "tsclight.").startswith("tsclight.") and (
        describe_timing(result["protocol"], timing, scenario)
        == describe_timing(paper.protocol, scenario=scenario)
    )


def _other_reward(method: str, settings: Settings) -> str:
    if (as_published := shipped_configs().get(PAPER + method)) is None:  # a rule, which has no reward
        return ""
    reward = flatten(read_config(as_published))["data.reward"]
    if not same_class(reward, settings.get("data.reward") or "Queue"):
        return f"the paper's is {reward}."
    if settings.get("data.reward.neighbour_weight"):
        return (
            "each signal shares it with its neighbours. For the paper's, give "
            "--data.reward.neighbour_weight 0."
        )
    return ""
