"""Plans and replays, for people to read."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rich.console import Console
from rich.table import Table

from gateway.planning.plan import Plan

_MAX_ROWS = 40
_WOULD = {
    "warn": "warn",
    "reduce_feed": "lower the feed",
    "reduce_speed": "lower the speed",
    "hold": "hold the feed",
    "freeze": "freeze and stop the heartbeat",
}


def _plain(value: object) -> str:
    """Names come from files, so control characters are shown and not obeyed."""
    text = "" if value is None else f"{value:g}" if isinstance(value, float) else str(value)
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def _print_table(
    titles: Sequence[str], rows: Iterable[Sequence[object]], *, words: Sequence[int], most: int = _MAX_ROWS
) -> None:
    """The columns in `words` are set left, the others right."""
    table = Table(box=None, pad_edge=False)
    for index, title in enumerate(titles):
        table.add_column(title, justify="left" if index in words else "right")
    rows = list(rows)
    for row in rows[:most]:
        table.add_row(*map(_plain, row))
    # Wide enough that no figure is ever cut short to fit.
    console = Console(markup=False, emoji=False, highlight=False, width=1000, color_system=None)
    with console.capture() as drawn:
        console.print(table)
    print("\n".join(line.rstrip() for line in drawn.get().splitlines()))
    if len(rows) > most:
        print(f"... and {len(rows) - most} more: --json has them all.")
    print()


def print_plan(plan: Plan) -> None:
    print(f"{_plain(plan.material.name)}, for the least {plan.objective}\n")
    _print_table(
        ("pass", "to mm", "depth mm", "mm/rev", "m/min", "rpm", "N", "Nm", "kW", "edge kW", "life min", "limited by"),
        (
            (
                *(number, one.diameter_mm, f"{one.depth_mm:.2f}", f"{one.feed_mm_rev:.3f}", one.speed_m_min),
                *(one.speed_rpm, one.force_n, f"{one.torque_nm:.1f}", f"{one.power_kw:.2f}"),
                *(f"{one.cutting_power_kw:.2f}", f"{one.tool_life_min:.1f}", ", ".join(one.limited_by)),
            )
            for number, one in enumerate(plan.passes, start=1)
        ),
        words=[11],
        most=len(plan.passes),
    )
    wear = "" if plan.wear_mm is None else f", wear {plan.wear_mm:g} mm"
    print(f"Time {plan.time_min:g} min, cost {plan.cost:g}, energy {plan.energy_kwh:g} kWh, Ra {plan.ra_um:g} µm{wear}")
    print("\nLimits to enforce, for its [[operations]] entry:")
    for key, value in plan.limits:
        print(f"  {key} = {value:g}")
    figures_by_source = defaultdict(list)
    for figure, source in plan.sources.items():
        origin = f"model {source.model} v{source.version}" if source.kind == "model" else "formula"
        error = f" Held-out error {source.held_out_rms_percent:g} % rms." if source.held_out_rms_percent else ""
        figures_by_source[f"{origin}. {source.note}{error}"].append(figure)
    print("\nWhere the figures come from:")
    for origin, figures in figures_by_source.items():
        print(f"  {', '.join(figures)}: {origin}")
    for warning in plan.warnings:
        print(f"\nNote: {warning}")


def print_replay(report: Mapping[str, Any]) -> None:
    def when(entry: Mapping[str, Any]) -> str:
        return str(entry["time"][:21].replace("T", " ") if entry["time"] else f"{entry['time_s']:.1f} s")

    print(f"{_plain(report['trace'])}: a sample about every {report['sample_period_s']:g} s\n")
    _print_table(
        ("signal", "numbers", "min", "max", "unit", "unavailable"),
        ((name, s["count"], s["min"], s["max"], s["unit"], s["unavailable"]) for name, s in report["signals"].items()),
        words=[0, 4],
    )
    print(f"Cuts: {len(report['cuts'])}")
    if report["cuts"]:
        keys = ("operation", "tool", "duration_s", "mean_speed_rpm", "mean_power_kw", "peak_power_kw", "peak_torque_nm")
        _print_table(
            ("start", "operation", "tool", "s", "rpm", "mean kW", "peak kW", "peak Nm"),
            ((when(cut), *(cut[key] for key in keys)) for cut in report["cuts"]),
            words=[0, 1],
        )
    alarms = [event for event in report["events"] if event.get("state") == "raised"]
    print(f"Alarms: {len(alarms)}")
    if alarms:
        _print_table(
            ("time", "line", "it would", "because"),
            ((when(alarm), alarm["line"], _WOULD[alarm["action"]], alarm["message"]) for alarm in alarms),
            words=[0, 2, 3],
        )
    for note in report["notes"]:
        print(f"Note: {_plain(note)}")
