"""One self-contained HTML page about a session."""

from __future__ import annotations

import base64
import io
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from zmdcore.advice.summary import decibels
from zmdcore.advice.survey import Survey
from zmdcore.advice.tuning import Tuning
from zmdcore.formats.bandplan import Allocation, names_at
from zmdcore.formats.files import replacing
from zmdcore.model.config import Wishes
from zmdcore.model.frequency_plan import LOCAL_RULES, FrequencyPlan
from zmdcore.model.progress import Progress, quietly
from zmdcore.model.units import format_duration, format_hz, format_range, format_share, format_width, hz_unit

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff; max-width: 68em; margin: 2em auto;
  padding: 0 1em; overflow-wrap: anywhere }
h2 { border-top: 1px solid #d5dae2; padding-top: .8em } img { max-width: 100% }
table { border-collapse: collapse; margin: .5em 0; font-size: 14px } th, td { padding: .25em .6em; text-align: left }
th, td:not(:last-child) { white-space: nowrap }
th { border-bottom: 2px solid #1c2430 } tr:nth-child(even) { background: #f1f4f8 }
.warning { background: #fdf0e2; border-left: 4px solid #d9822b; padding: .6em 1em }
.answer { background: #e3f5fa; border-left: 4px solid #0b87a8; padding: .6em 1em } .note { color: #566173 }
"""
_CAVEAT = (
    "Vacant means that a silent branch heard the channel in that frame. Everything else is not confirmed, which is "
    "an upper bound on occupancy. Time without data counts as neither. A range that is vacant at this antenna may "
    "be in use elsewhere, and vacancy is no licence to transmit."
)
_SIMULATED = "<p class=answer><b>This is a simulation.</b> It says nothing about any real frequency.</p>"
_MOST_COLUMNS, _MOST_PICTURES = 1024, 12


def write_report(
    path: Path,
    survey: Survey,
    wishes: Wishes,
    plan: Sequence[Allocation] = (),
    progress: Progress = quietly,
) -> None:
    tunings = [tuning for tuning in survey.tunings if tuning.timeline.observed_s.sum() > 0]
    pictured = sorted(tunings, key=lambda tuning: -tuning.timeline.observed_s.sum())[:_MOST_PICTURES]
    sections = []
    for index, tuning in enumerate(tunings):
        progress(index / len(tunings))
        sections.append(_section(tuning, wishes, plan, tuning in pictured))
    parts = [
        "<!doctype html><html lang=en><meta charset=utf-8><meta name=viewport content='width=device-width'>",
        f"<title>ZMD Monitor report</title><style>{_STYLE}</style><h1>ZMD Monitor report</h1>",
        f"<p class=note>{_CAVEAT}</p>",
        _plan(survey.plan, plan) if survey.plan else "",
        *(sections or ["<p class=answer>Nothing was observed, so nothing is confirmed.</p>"]),
    ]
    if survey.events or survey.lost_s:
        parts.append(f"<h2>Events</h2><p>Time lost in gaps: {format_duration(survey.lost_s)}.</p>")
        parts.append(_table(("At", "What"), ((format_duration(e.time_s), e.message) for e in survey.events)))
    with replacing(path) as file:
        file.write(("\n".join(parts) + "\n</html>\n").encode(errors="replace"))


def _table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def line(cells: Sequence[object], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(str(cell))}</{tag}>" for cell in cells) + "</tr>"

    return "<table>" + line(header, "th") + "".join(line(row, "td") for row in rows) + "</table>"


def _plan(plan: FrequencyPlan, bands: Sequence[Allocation]) -> str:
    rows = ((role, f"{hz / 1e6:.3f} MHz", names_at(bands, *plan.span_of(hz))) for hz, role in plan.roles())
    carrier, two_tone, three_tone = map(format_hz, plan.distances)
    return (
        f"<h2>Frequency plan</h2>{f'<p class=warning>{escape(plan.reason)}</p>' if plan.reason else ''}"
        f"{_table(('Role', 'Frequency', 'Band'), rows)}<p class=note>Each is {format_width(plan.need_hz)} wide, and at "
        f"least {carrier} from other carriers, {two_tone} from products of two, and {three_tone} from those of "
        f"three. {LOCAL_RULES}</p>"
    )


def _when(tuning: Tuning, time_s: float) -> str:
    utc = tuning.utc_at(time_s)
    return f"{utc:%Y-%m-%d %H:%M:%S} UTC" if utc else f"{format_duration(time_s)} into the session"


def _section(tuning: Tuning, wishes: Wishes, plan: Sequence[Allocation], pictured: bool) -> str:
    timeline, edges = tuning.timeline, tuning.edges_hz
    facts = [
        ("Source", tuning.source),
        ("From", _when(tuning, timeline.start_s)),
        ("To", _when(tuning, timeline.end_s)),
        ("Observed", format_duration(timeline.observed_s.sum())),
        ("Channels", f"{len(edges) - 1} of {format_width(edges[1] - edges[0])}"),
        ("Not confirmed, whole band", format_share(float(timeline.not_confirmed(whole=True).mean()))),
    ]
    if timeline.busiest_hour:
        start_s, share = timeline.busiest_hour
        facts.append(("Busiest hour", f"from {_when(tuning, start_s)}: {format_share(share)} not confirmed"))
    settings = ((name, value) for name, value in tuning.settings.items() if value is not None)
    return "\n".join(
        (
            f"<h2>{format_range(edges[0], edges[-1])}</h2>",
            _SIMULATED if tuning.simulated else "",
            _holes(tuning, wishes, plan),
            _occupancy(tuning)
            if pictured
            else f"<p class=note>Only the {_MOST_PICTURES} longest tunings are drawn.</p>",
            _table(("Session", ""), facts),
            "<h3>Settings</h3>",
            _table(("Setting", "Value"), settings),
        )
    )


def _occupancy(tuning: Tuning) -> str:
    return (
        "<h3>Occupancy</h3><p class=note>After ITU-R SM.2256, in intervals of "
        f"{format_duration(tuning.timeline.step_s)}. Grey is time without data.</p>"
        f"<img alt='Levels and occupancy over frequency and time' src='data:image/png;base64,{_picture(tuning)}'>"
    )


def _holes(tuning: Tuning, wishes: Wishes, plan: Sequence[Allocation]) -> str:
    holes, doubtful, notes = tuning.advice(wishes)
    wanted = f" of {format_width(wishes.need_hz)}" if wishes.need_hz else ""
    parts = [f"<p class=answer>No range{wanted} can be recommended.</p>"]
    if holes:
        best = holes[0]
        parts = [
            f"<p class=answer>The best place{wanted} is <b>{format_hz(best.center_hz, best.width_hz / 500)}</b>, "
            f"{format_width(best.width_hz)} wide: clear for {format_share(best.clear_share)} of "
            f"{format_duration(best.observed_s)}.</p>"
        ]
    parts += (f"<p class=warning>{escape(note)}</p>" for note in notes)
    header = ("#", "Centre", "Range", "Vacant at once", "Observed", *(["Band"] if plan else []), "Why")
    for title, places in (("Best holes", holes), ("Doubtful places, which are not recommended", doubtful)):
        rows = (
            (
                rank,
                format_hz(hole.center_hz, hole.width_hz / 500),
                format_range(hole.low_hz, hole.high_hz),
                format_share(hole.share),
                format_duration(hole.observed_s),
                *([names_at(plan, hole.low_hz, hole.high_hz)] if plan else []),
                hole.reason,
            )
            for rank, hole in enumerate(places, 1)
        )
        parts += [f"<h3>{title}</h3>{_table(header, rows)}"] if places else []
    return "".join(parts)


def _picture(tuning: Tuning) -> str:
    timeline = tuning.timeline
    scale, unit = hz_unit(np.abs(tuning.edges_hz).max())
    edges = tuning.edges_hz / scale
    time_scale, time_unit = next(
        pair for pair in ((3600, "h"), (60, "min"), (1, "s")) if timeline.end_s > 3 * pair[0] or pair[0] == 1
    )
    extent = (
        edges[0],
        edges[-1],
        (timeline.start_s + timeline.rows * timeline.step_s) / time_scale,
        timeline.start_s / time_scale,
    )
    figure = Figure(figsize=(10, 9), layout="constrained")
    levels, waterfall, shares, occupancy = figure.subplots(4, sharex=True, height_ratios=(2, 3, 2, 3))
    levels.stairs(decibels(timeline.peak_power), edges, baseline=None, color="#d9822b", label="peak")
    levels.stairs(decibels(timeline.mean_power(whole=True)), edges, baseline=None, color="#1c2430", label="mean")
    levels.set_ylabel("Channel level (dBFS)")
    levels.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False)
    shares.stairs(100 * timeline.not_confirmed(whole=True), edges, fill=True, color="#d9822b")
    shares.set(ylabel="Not confirmed (%)", ylim=(0, 100))
    columns = np.arange(0, len(edges) - 1, -(-len(edges) // _MOST_COLUMNS))
    for axes, table, colours, label, limits in (
        (waterfall, decibels(timeline.mean_power()), "inferno", "Mean level (dBFS)", None),
        (occupancy, 100 * timeline.not_confirmed(), "cividis", "Not confirmed (%)", (0, 100)),
    ):
        shown = np.maximum.reduceat(table, columns, axis=1)  # averaging would hide a narrow signal
        palette = colormaps[colours].with_extremes(bad="#999999")
        image = axes.imshow(shown, palette, aspect="auto", extent=extent, interpolation="nearest", clim=limits)
        figure.colorbar(image, ax=axes, label=label, pad=0.01)
        axes.set_ylabel(f"Time ({time_unit})")
    occupancy.set_xlabel(f"Frequency ({unit})")
    occupancy.ticklabel_format(axis="x", useOffset=False)
    png = io.BytesIO()
    figure.savefig(png, format="png", dpi=110, metadata={"Software": None})
    return base64.b64encode(png.getvalue()).decode()
