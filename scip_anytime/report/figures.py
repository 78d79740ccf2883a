"""The figures, each as SVG for the page and as PDF and PNG for a paper."""

import io
import itertools
import logging
import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullFormatter, StrMethodFormatter

from scip_anytime.report.comparison import Analysis
from scip_anytime.report.curves import Floats, attainment_difference, gap_curve, mip_gap_curve, time_grid
from scip_anytime.report.search_facts import SearchFacts

# Okabe and Ito's colours, which colour-blind readers can tell apart. The markers serve in black and white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#882255")
_BASELINE_COLOUR = "#444444"
_PHASE_COLOURS = (*COLOURS[::-1], "#999999", "#332288", "#117733", "#AA4499", "#44AA99", "#661100")
_MARKERS = "osD^vP<X"
_WIDTH = 7.2
_CURVE_WIDTH = 6.0  # the curves must be legible on a phone
_LINE: Any = {"linewidth": 1.7, "drawstyle": "steps-post"}
_MOST_ATTAINMENT_PANELS = 6
_FEWEST_FOR_A_BOX = 5
_IN_BOX_PLOTS = ("hv", "time_to_best", "early_gap", "final_gap", "hv_cut", "primal_integral")
STYLE: Any = {
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "svg.hashsalt": "scip-anytime",
    "text.parse_math": False,  # a label with dollar signs is text
    "text.usetex": False,
}


@dataclass(frozen=True)
class Picture:
    name: str
    files: dict[str, bytes]
    """By extension."""


def draw_all(analysis: Analysis, search: SearchFacts | None, measures: Sequence[str] = ()) -> dict[str, Picture]:
    if not (fonts := logging.getLogger("fontTools")).level:
        fonts.setLevel(logging.WARNING)  # at INFO, it narrates every font that goes into a PDF
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        return {name: Picture(name, _files(figure)) for name, figure in _figures(analysis, search, measures)}


def _figures(analysis: Analysis, search: SearchFacts | None, measures: Sequence[str]) -> Iterator[tuple[str, Figure]]:
    if analysis.findings:
        yield "gap-over-time", _gap_over_time(analysis)
        if analysis.comparison.has_bounds:
            yield "mip-gap-over-time", _mip_gap_over_time(analysis)
        if analysis.comparison.time_spent:
            yield "time-spent", _time_spent(analysis)
        if analysis.blocks >= _FEWEST_FOR_A_BOX:
            yield "box-plots", _box_plots(analysis, measures or _IN_BOX_PLOTS)
        if len(analysis.comparison.labels) > 1:
            yield "attainment", _attainment(analysis)
    if search and search.trajectory:
        yield "tuning-progress", _tuning_progress(search)


def _files(figure: Figure) -> dict[str, bytes]:
    files = {}
    for extension, metadata in (("svg", {"Date": None}), ("pdf", {"CreationDate": None}), ("png", {})):
        content = io.BytesIO()
        figure.savefig(content, format=extension, dpi=160, metadata=metadata)
        figure.set_layout_engine("none")  # laying out once is enough
        files[extension] = content.getvalue()
    return files


def _colours(analysis: Analysis) -> dict[str, str]:
    comparison, others = analysis.comparison, itertools.cycle(COLOURS)
    return {label: _BASELINE_COLOUR if label == comparison.baseline else next(others) for label in comparison.labels}


def _short(label: str, most: int = 28) -> str:
    label = "".join(character if character.isprintable() else " " for character in label)
    return label if len(label) <= most else f"{label[: most // 2 - 1]}…{label[-most // 2 :]}"


def plain_log_axis(axis: Any) -> None:
    """Write 0.01 rather than a power of ten, with minor ticks labelled where under a decade shows."""
    low, high = axis.get_view_interval()
    axis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axis.set_minor_formatter(StrMethodFormatter("{x:g}") if high < 8 * low else NullFormatter())


def _gap_over_time(analysis: Analysis) -> Figure:
    comparison = analysis.comparison
    figure = Figure((_CURVE_WIDTH, 3.9 + 0.1 * len(comparison.labels)))
    above, below = figure.subplots(2, sharex=True, height_ratios=(4, 1))
    times, curves = time_grid(comparison, 300), {}
    for label, colour in _colours(analysis).items():
        gap, empty = gap_curve(comparison, label, times)
        above.plot(times, 100 * gap, linestyle=":", color=colour, **_LINE)
        below.plot(times, 100 * empty, color=colour, **_LINE)
        curves[label] = np.where(empty == 0, gap, np.nan)
    _draw_gaps(above, analysis, times, curves, "gap to the best known (%)")
    below.set(xlabel="CPU seconds", ylabel="no solution\n(% of runs)", ylim=(-6, 106), yticks=(0, 50, 100))
    return figure


def _mip_gap_over_time(analysis: Analysis) -> Figure:
    comparison = analysis.comparison
    figure = Figure((_CURVE_WIDTH, 3.1 + 0.1 * len(comparison.labels)))
    axes, times = figure.subplots(), time_grid(comparison, 300)
    curves = {label: mip_gap_curve(comparison, label, times) for label in comparison.labels}
    _draw_gaps(axes, analysis, times, curves, "MIP gap (%)")
    axes.set_xlabel("CPU seconds")
    return figure


def _draw_gaps(axes: Axes, analysis: Analysis, times: Floats, curves: dict[str, Floats], title: str) -> None:
    lines = []
    for index, (label, colour) in enumerate(_colours(analysis).items()):
        marks: Any = {"marker": _MARKERS[index % len(_MARKERS)], "markevery": (7 * index % 40, 40), "markersize": 4.5}
        lines += axes.plot(times, 100 * curves[label], color=colour, **_LINE, **marks)
    if axes.dataLim.ymin > 1e-4:
        axes.set_yscale("log")
        plain_log_axis(axes.yaxis)
    else:
        axes.set_yscale("symlog", linthresh=0.01)
        axes.set_ylim(-0.002, 130)
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.set(xscale="log", ylabel=title, xlim=(times[0], times[-1]))
    plain_log_axis(axes.xaxis)
    hypervolumes = analysis.findings["hv"].means
    names = [f"{_short(label)} ({hypervolumes[label]:.4f})" for label in curves]
    columns = 2 if max(map(len, names)) > 18 else 3
    legend = axes.figure.legend(lines, [" "] * len(lines), loc="outside upper center", ncols=columns)
    legend.set_title("in brackets: the mean hypervolume")
    legend.get_title().set_fontsize(8)
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set_text(name)  # given directly, one that starts with an underscore would be dropped


def _time_spent(analysis: Analysis) -> Figure:
    spent = analysis.comparison.time_spent
    figure = Figure((_CURVE_WIDTH, 1.3 + 0.62 * len(spent)))
    axes, starts, places = figure.subplots(), np.zeros(len(spent)), range(len(spent))
    phases = dict.fromkeys(name for each in spent.values() for name in each.phases)
    for phase, colour in zip(phases, itertools.cycle(_PHASE_COLOURS)):
        if (shares := np.array([100 * each.phases.get(phase, 0) for each in spent.values()])).max() >= 0.5:
            bars = axes.barh(places, shares, 0.45, starts, color=colour, label=phase)
            axes.bar_label(bars, [f"{x:.0f}" if x >= 6 else "" for x in shares], label_type="center", color="white")
            starts += shares
    for place, each in zip(places, spent.values(), strict=True):
        named = ", ".join(f"{name.partition('/')[2]} {share:.0%}" for name, share in each.costliest.items())
        axes.text(0, place + 0.28, named and f"costliest: {named}", va="top", fontsize=8, color=_BASELINE_COLOUR)
    axes.set(xlabel="share of the time (%)", xlim=(0, 100), ylim=(len(spent) - 0.35, -0.35))
    axes.set_yticks(places, [_short(label, 16) for label in spent])
    axes.grid(False)
    figure.legend(loc="outside upper center", ncols=4)
    return figure


def _box_plots(analysis: Analysis, columns: Sequence[str]) -> Figure:
    colours, rows = _colours(analysis), math.ceil(len(columns) / 2)
    figure = Figure((_WIDTH, rows * (0.85 + 0.28 * len(colours))))
    panels = list(figure.subplots(rows, 2, sharey=True, squeeze=False).flat)
    for spare in panels[len(columns) :]:
        spare.set_visible(False)
    for axes, column in zip(panels, columns, strict=False):
        finding = analysis.findings[column]
        table = finding.table * (100 if finding.measure.unit == "%" else 1)
        outliers = {"markersize": 2.5, "markeredgewidth": 0.6, "rasterized": len(table) > 500}
        boxes = axes.boxplot(
            table.to_numpy(),
            orientation="horizontal",
            widths=0.6,
            patch_artist=True,
            medianprops={"color": "black"},
            flierprops=outliers,
        )
        for box, colour in zip(boxes["boxes"], colours.values(), strict=True):
            box.set(facecolor=colour + "80", edgecolor=colour)
        axes.set_xlabel(finding.measure.title + (f" ({finding.measure.unit})" if finding.measure.unit else ""))
        axes.xaxis.set_major_locator(MaxNLocator(4))
        axes.ticklabel_format(axis="x", useOffset=False)
        axes.grid(False, axis="y")
    axes.set_yticks(range(1, len(colours) + 1), [_short(label, 22) for label in colours])
    axes.invert_yaxis()
    return figure


def _attainment(analysis: Analysis) -> Figure:
    comparison = analysis.comparison
    ranked = [label for label in analysis.findings["hv_cut"].rank_sums if label != comparison.baseline]
    pairs = [(label, comparison.baseline) for label in ranked[: _MOST_ATTAINMENT_PANELS - 1]]
    pairs += [(ranked[0], ranked[1])] if len(ranked) > 1 else []
    columns = min(len(pairs), 2)
    rows = math.ceil(len(pairs) / columns)
    figure = Figure((_WIDTH, 0.7 + 2.8 * rows))
    for index, (label, other) in enumerate(pairs):
        axes = figure.add_subplot(rows, columns, index + 1)
        times, gaps, difference = attainment_difference(comparison, label, other)
        mesh = axes.pcolormesh(times, 100 * gaps, difference[:-1, :-1], cmap="RdBu", vmin=-1, vmax=1, rasterized=True)
        axes.set(xscale="log", yscale="log", xlabel="CPU seconds", ylabel="gap to the best known (%)")
        axes.set_title(f"blue: {_short(label, 26)} ahead\nred: {_short(other, 26)} ahead", loc="left")
        axes.grid(False)
        plain_log_axis(axes.xaxis)
        plain_log_axis(axes.yaxis)
    explanation = "difference in the share of runs that reach a gap by a time"
    figure.colorbar(mesh, ax=figure.axes, location="bottom", shrink=0.6, aspect=35, label=explanation)
    return figure


def _tuning_progress(search: SearchFacts) -> Figure:
    by_size = search.best_by_size
    figure = Figure((_WIDTH, 3))
    panels: Sequence[Axes] = figure.subplots(1, 1 + (len(by_size) > 1), sharey=True, squeeze=False)[0]
    times, losses = zip(*search.trajectory, strict=True)
    panels[0].step([*times, search.seconds], [*losses, losses[-1]], where="post", color=COLOURS[0])
    panels[0].plot(times, losses, "o", color=COLOURS[0], markersize=3.5)
    panels[0].set(xlabel="seconds of tuning", ylabel="loss (defaults = 1)")
    if len(by_size) > 1:
        panels[1].plot([row.changes for row in by_size], [row.loss for row in by_size], "o-", color=COLOURS[0])
        panels[1].set_xlabel("changed parameters, at most")
        panels[1].xaxis.set_major_locator(MaxNLocator(6, integer=True))
    panels[0].set_ylim(bottom=0)
    return figure
