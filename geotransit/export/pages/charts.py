"""Charts for the report, as SVG. They hold none of the user's text."""

import io
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from geotransit.export.colours import LINE_COLOURS, TODAY
from geotransit.export.pages.figures import label
from geotransit.model import Array, Variant
from geotransit.model.result import CONCEPTS
from geotransit.model.schedule import Schedule
from geotransit.study.impacts.appraisal import Appraisal
from geotransit.words import Text, spoken, tr

CONCEPT_NAMES = dict(
    zip(CONCEPTS, (tr("Most riders"), tr("Same reach"), tr("Most coverage")), strict=True)
)


def new_figure(width_in: float, height_in: float) -> Any:
    """Return a figure that needs no screen, and shares nothing with a user's own plots."""
    from matplotlib.figure import Figure  # noqa: PLC0415  (slow to import)

    return Figure(figsize=(width_in, height_in))


def trade_off_chart(axes: tuple[str, str] | None, variants: Sequence[Variant]) -> bytes | None:
    """Chart one figure of some variants against another, if a design names two."""
    if not (axes and variants):
        return None
    across, up = axes
    points = sorted((variant.figures[across], variant.figures[up]) for variant in variants)
    if across == "step":
        points = [(0, 0), *((step, 100 * gain) for step, gain in points)]
    return _chart(
        points, label(across), label(up), marker="o", markersize=4 if len(points) < 40 else 1.5
    )


def alike_concepts(concepts: Sequence[Variant]) -> dict[tuple[float, float], list[Text]]:
    """Return the names of the concepts at each reach and gain, in per cent."""
    points: dict[tuple[float, float], list[Text]] = {}
    for own in (concept.figures for concept in concepts):
        point = 100 * own["people_near_stop"], 100 * own["gain"]
        points.setdefault(point, []).append(CONCEPT_NAMES[own["name"]])
    return points


def concepts_chart(concepts: Sequence[Variant], todays_reach: float) -> bytes:
    """Chart each concept's gain against its reach, beside today's network."""
    points = alike_concepts(concepts)
    axes = new_figure(5.6, 3.1).add_axes((0.13, 0.16, 0.83, 0.8))
    axes.plot(*zip(*sorted(points), strict=True), color=LINE_COLOURS[0], marker="o")
    axes.plot(100 * todays_reach, 0, color=TODAY, marker="s")
    points.setdefault((100 * todays_reach, 0.0), []).append(tr("Today"))
    for point, names in points.items():
        axes.annotate(
            "\n".join(map(str, names)),
            point,
            (0, -13 if names == [CONCEPT_NAMES[CONCEPTS[-1]]] else 7),
            textcoords="offset points",
            ha="center",
            fontsize=8,
        )
    axes.margins(0.16)
    return _finished(axes, tr("People near a stop (%)"), tr("Riders' time saved (%)"))


def convergence_chart(history: Sequence[tuple[int, float]], objective: Text) -> bytes | None:
    """Chart the best objective against the evaluations spent."""
    return (
        _chart(history, tr("Evaluations"), objective, drawstyle="steps-post")
        if len(history) > 2
        else None
    )


def fit_chart(counted: Array, modelled: Array) -> bytes:
    """Chart modelled riders against counted ones, with the line on which they would agree."""
    size = 4 if len(counted) < 100 else 1.5
    points = list(zip(counted, modelled, strict=True))
    return _chart(
        points,
        tr("Counted"),
        tr("Modelled"),
        diagonal=True,
        linestyle="",
        marker="o",
        markersize=size,
    )


def appraisal_chart(ranked: Sequence[Appraisal]) -> bytes:
    """Chart each design's yearly cost and benefit, by its rank."""
    height = 1.2 + 0.45 * len(ranked)
    axes = new_figure(6.4, height).add_axes((0.09, 0.5 / height, 0.88, 1 - 0.9 / height))
    rank = np.arange(1, len(ranked) + 1)
    capital, running, benefit = (
        np.array([getattr(found, f"yearly_{key}") for found in ranked]) / 1e6
        for key in ("capital_cost", "operating_cost", "benefit")
    )
    stacked = np.where(capital * running > 0, capital, 0)
    axes.barh(rank - 0.18, benefit, 0.34, color=LINE_COLOURS[0], label=str(tr("Benefit to riders")))
    axes.barh(rank + 0.18, capital, 0.34, color="#b35806", label=str(tr("Capital")))
    axes.barh(rank + 0.18, running, 0.34, stacked, color="#f1a340", label=str(tr("Running")))
    axes.set_yticks(rank)
    axes.invert_yaxis()
    axes.legend(ncols=3, fontsize=8, frameon=False, loc="lower left", bbox_to_anchor=(0, 1))
    return _finished(axes, tr("Millions a year"), tr("Rank"))


def blocks_chart(schedule: Schedule, colours: Mapping[str, str]) -> bytes:
    """Chart each vehicle's day as a row of its trips, in the colours of their lines."""
    trips = schedule.where(schedule.block >= 0)
    count = int(trips.block.max(initial=0)) + 1
    height = min(0.9 + 0.12 * count, 12)
    axes = new_figure(9, height).add_axes((0.07, 0.5 / height, 0.91, 1 - 0.6 / height))
    axes.hlines(
        trips.block + 1,
        trips.leaves / 60,
        trips.arrives / 60,
        colors=[colours.get(line, TODAY) for line in trips.each("line").tolist()],
        linewidth=50 * (height - 0.6) / (count + 1),
    )
    axes.set_ylim(count + 1, 0)
    axes.locator_params(integer=True)
    return _finished(axes, tr("Hour of the day"), tr("Vehicle"))


def _chart(
    points: Sequence[tuple[float, float]],
    across: Text | str,
    up: Text | str,
    *,
    diagonal: bool = False,
    **style: Any,
) -> bytes:
    figure = new_figure(4.8, 2.9)
    axes = figure.add_axes((0.17, 0.17, 0.79, 0.78))
    axes.plot(*zip(*points, strict=True), color=LINE_COLOURS[0], linewidth=1.6, **style)
    if diagonal:
        axes.axline((0, 0), slope=1, color="#aaaaaa", linewidth=0.8, zorder=1)
    axes.locator_params(nbins=5, steps=[1, 2, 5, 10])
    return _finished(axes, across, up)


def _finished(axes: Any, across: Text | str, up: Text | str) -> bytes:
    axes.set_xlabel(str(across), fontsize=9)
    axes.set_ylabel(str(up), fontsize=9)
    axes.tick_params(labelsize=8, color="#aaaaaa")
    axes.set_axisbelow(True)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(lambda value, _: spoken().number(value, ",.10g"))
    axes.grid(color="#e8e8e8")
    axes.spines[:].set_visible(False)
    buffer = io.BytesIO()
    axes.figure.savefig(
        buffer, format="svg", metadata={"Date": None, "Creator": None, "Format": None, "Type": None}
    )
    return buffer.getvalue()
