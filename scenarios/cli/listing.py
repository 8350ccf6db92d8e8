"""`netsim list`."""

import shutil
import textwrap
from typing import Any

from scenarios.cli import choices
from scenarios.cli.output import Json, show
from scenarios.cli.protocol import known_protocols
from scenarios.cli.scenario import known_scenarios
from scenarios.cli.solve import known_solvers

_IN_ROUNDS = "Protocols in rounds wait and resend, so they also tolerate {}."
_COLUMNS = """Private: each agent may have its own constraint or penalty. Schedule: the graph may change by round.
Weights: it uses the network's, which must be symmetric, doubly stochastic or column stochastic."""


def listing(as_json: Json = False) -> None:
    """List the protocols with what each tolerates, and every other name that the commands take."""
    from netsim.declarations import HIDDEN_BY_ROUNDS

    usage = {"graphs": choices.builders(), **choices.makers(), "solvers": known_solvers()}
    parameters = {title: {name: choices.parameters(f) for name, f in makers.items()} for title, makers in usage.items()}
    names = choices.names()
    if as_json:
        show({"protocols": protocol_facts(), **parameters, **names, "scenarios": known_scenarios()}, True)
        return
    _print_columns(protocol_table())
    print(_IN_ROUNDS.format(", ".join(HIDDEN_BY_ROUNDS)), _COLUMNS, sep="\n", end="\n\n")
    specs = {t: [f"{n}:{','.join(p)}" if p else n for n, p in found.items()] for t, found in parameters.items()}
    for title, items in (specs | names).items():
        heading = f"{title.capitalize().replace('_', ' '):<15}"
        indents: dict[str, Any] = {"initial_indent": heading, "subsequent_indent": " " * len(heading)}
        width = max(shutil.get_terminal_size().columns, 60)
        print(textwrap.fill("  ".join(items), width, break_on_hyphens=False, break_long_words=False, **indents))
    print()
    _print_columns([["Scenario", ""], *map(list, known_scenarios().items())])


def protocol_facts() -> dict[str, dict[str, Any]]:
    """Each protocol's class, parameters and declarations."""
    from netsim.declarations import declarations_of

    return {
        name: {"class": kind.__name__, "parameters": choices.parameters(kind), **declarations_of(kind)._asdict()}
        for name, kind in sorted(known_protocols().items())
    }


def protocol_table() -> list[list[str]]:
    """A heading and one row for each protocol. What rounds tolerate anyway is left out."""
    from netsim.declarations import HIDDEN_BY_ROUNDS

    rows = []
    for name, facts in protocol_facts().items():
        costs = "averaging" if facts["averaging"] else "proximal" if facts["proximal"] else "smooth"
        private = "yes" if facts["private_terms"] else "-"
        weights = (facts["needs_weights"] or "-").removesuffix(" stochastic").replace("row or column", "any")
        own = [c for c in facts["tolerates"] if not (facts["rounds"] and c in HIDDEN_BY_ROUNDS)]
        kind = ["rounds" if facts["rounds"] else "async", costs, "directed" if facts["directed"] else "two-way"]
        kind += [facts["limit"], private, weights, "yes" if facts["schedules"] else "-"]
        rows.append([name, *kind, ", ".join(facts["parameters"]) or "-", ", ".join(own) or "-"])
    heading = ["Protocol", "Timing", "Costs", "Links", "Limit", "Private", "Weights", "Schedule"]
    return [[*heading, "Parameters", "Tolerates"], *rows]


def _print_columns(rows: list[list[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
