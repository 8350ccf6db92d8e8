"""A comparison in words, for the terminal, the notebook and the report."""

import html
import math
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from netsim.errors import InputError
from netsim.results.summaries import cost_under
from netsim.support.files import PathLike
from netsim.views.bands import Runs
from netsim.views.report.data import Groups
from netsim.views.report.page import write_report
from netsim.views.run import settings

if TYPE_CHECKING:
    import pandas as pd

UNTUNED = "not tuned"

_MISHAPS = ("diverged", "stalled", "failed", "missing")
_UNITS = {"time": "simulated seconds"}
_WORDS = ("protocol", "network", "outcome", "setting")


class Account(NamedTuple):
    """What is said of a comparison. `cells` is its table as text."""

    title: str
    cells: "pd.DataFrame"
    notes: list[str]
    warnings: list[str]


def outcome(counts: Mapping[Any, Any], tol: float | None) -> str:
    """Such as "reached", "not reached" or "reached in 3 of 5, 2 diverged"."""
    runs, reached = counts["runs"], counts["converged"]
    for status in _MISHAPS:
        if counts[status] == runs:
            return status
    verdict = "reached" if reached == runs else f"reached in {reached} of {runs}" if reached else "not reached"
    mishaps = [f"{counts[status]} {status}" for status in _MISHAPS if counts[status]]
    return ", ".join(["budget spent" if tol is None else verdict, *mishaps])


def choice(
    changes: Mapping[str, float], kept: Mapping[str, float | None], withdrawn: Sequence[Mapping[str, float]] = ()
) -> str:
    """Such as "tuned: rho=31.62, default accuracy". A default that is kept may follow the values that changed."""
    parts = [_values(changes), *(f"default {name}" for name in kept)]
    after = f", after {' and '.join(map(_values, withdrawn))} diverged on a reported seed" if withdrawn else ""
    return f"tuned: {', '.join(parts) if changes else f'kept the default {_values(kept)}'}{after}"


def setting(verdict: str, given: Mapping[str, Any]) -> str:
    """Such as "not tuned; step=2 as given"."""
    return f"{verdict}; {_values(given)} as given" if given else verdict


def _values(values: Mapping[str, Any]) -> str:
    """Arrays, functions and the like are only named."""
    return ", ".join(
        f"{name}={value:.4g}" if isinstance(value, float) else f"{name}={value!s:.30}" if plain else name
        for name, value in values.items()
        for plain in [isinstance(value, int | str)]
    )


def describe(
    table: "pd.DataFrame", runs: "pd.DataFrame", tol: float | None, budgets: Sequence[Mapping[str, float]]
) -> Account:
    """`runs` has a row for each run, and `budgets` has the limits of each row's pilots."""
    import pandas as pd

    seeds = table["runs"].max()
    what = "Cost of each run" if tol is None else f"Cost to reach a gap and consensus error of {tol:g}"
    title = f"{what}: median of {seeds} seeds" if seeds > 1 else f"{what}: one seed"
    cells = pd.DataFrame([_cells(row) for row in table.to_dict("records")])
    cells = cells.loc[:, (cells != "").any()]
    notes = []
    spent = runs.loc[runs["status"] == "budget", "gradients"]
    if tol is not None and len(spent):
        notes.append(f"Runs that did not reach it ended on their budget, after {_span(spent)} gradients.")
    notes += _on_tuning(table, tol, budgets)
    notes += [f"Failed: {reason}" for reason in runs.loc[runs["status"] == "failed", "reason"].unique()[:3]]
    return Account(title, cells, notes, [f"Warning: {text}" for text in runs["warnings"].unique() if text])


def _on_tuning(table: "pd.DataFrame", tol: float | None, budgets: Sequence[Mapping[str, float]]) -> list[str]:
    notes, tuned = [], table[table["tuned"]]
    if len(tuned):
        aim, each, spent = "", "pilot runs", f"{table['pilot_gradients'].sum():,} gradients"
        if tuned["pilots"].notna().all():
            budgets = [budget for budget in budgets if budget]
            limits = [f"{_span([b[name] for b in budgets])} {_UNITS.get(name, name)}" for name in budgets[0]]
            each = f"{_span(tuned['pilots'])} pilot runs of up to {' and '.join(limits)}"
            aim = " for the least error" if tol is None else f" to save {cost_under(budgets[0])}"
            spent += f" and {table['pilot_messages'].sum():,} messages"
        notes += [f"Each tuned row had {each}, on seeds that are not reported.", f"Tuning{aim} took {spent} in all."]
    if len(tuned) and any(text.split(";")[0] == UNTUNED for text in table.loc[table["missing"] == 0, "setting"]):
        notes.append("Only decaying steps were tuned. To tune every protocol alike, use tune=True or --tune.")
    return notes


def _span(values: Any) -> str:
    return " to ".join(dict.fromkeys(_number(value) for value in (min(values), max(values))))


def _cells(row: Mapping[Any, Any]) -> dict[str, str]:
    low, high = row["gradients_low"], row["gradients_high"]
    interval = f"{_number(low, math.floor)}-{_number(high, math.ceil) if high < math.inf else 'never'}"
    return {
        **{name: str(row[name]) for name in ("protocol", "network", "outcome")},
        "gradients": _number(row["gradients"]),
        "interval": interval if low < math.inf and row["runs"] > 1 else "",
        "messages": _number(row["messages"]),
        "time": _number(row["time"]),
        **{name: f"{row[name]:.1e}" if math.isfinite(row[name]) else "-" for name in ("gap", "consensus")},
        "setting": row["setting"],
    }


def _number(value: float, rounding: Callable[[float], int] = round) -> str:
    """To three digits, which is about what sampling resolves. An interval's ends are rounded outwards."""
    if not math.isfinite(value):
        return "-"
    if value >= 100:
        unit = 10 ** (math.floor(math.log10(value)) - 2)
        return f"{rounding(value / unit) * unit:,}"
    return f"{value:.3g}"


def as_text(account: Account) -> str:
    title, cells, notes, _ = account
    rows = [list(cells.columns), *cells.to_numpy().tolist()]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    pads = [str.ljust if name in _WORDS else str.rjust for name in cells.columns]
    lines = [
        "  ".join(pad(text, width) for pad, text, width in zip(pads, row, widths, strict=True)).rstrip() for row in rows
    ]
    return "\n".join([title, "", *lines, *([""] if notes else []), *notes])


def as_html(account: Account) -> str:
    title, *notes = (f"<p>{html.escape(line)}</p>" for line in (account.title, *account.notes, *account.warnings))
    return "\n".join([title, account.cells.to_html(index=False, border=0), *notes])


def report_comparison(runs: Runs, account: Account, path: PathLike) -> None:
    groups = {(str(protocol), str(network)): group for (protocol, network), group in runs.items() if group}
    if not groups:
        raise InputError("No run of this comparison has finished, so there is nothing to report.")
    write_report(path, groups, as_html(account), _shared_settings(groups))


def _shared_settings(groups: Groups) -> dict[str, str]:
    """Each setting once if all agree on it, or else by protocol, by network or by both."""
    each = {labels: settings(runs[0]) for labels, runs in groups.items()}
    rows: dict[str, str] = {}
    for name in ("problem", "protocol", "graph", "network", "limits"):
        for varying in ((), (1,), (0,), (0, 1)):
            found = [(", ".join(labels[i] for i in varying), values[name]) for labels, values in each.items()]
            if len(dict(found)) == len(set(found)):
                break
        rows |= {f"{name}: {label}" if label else name: text for label, text in found}
    seeds = sorted({run.config["seed"] for runs in groups.values() for run in runs})
    return rows | {"seeds": ", ".join(map(str, seeds))}
