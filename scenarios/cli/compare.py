"""`netsim compare`."""

from collections.abc import Callable
from typing import Annotated, Any

from typer import Option

from scenarios.cli.data import DataOptions
from scenarios.cli.graph import GRAPH_HELP, GraphOptions
from scenarios.cli.network import NetworkOptions
from scenarios.cli.output import Json, Out, finish, progress_bar, results_only, say, show
from scenarios.cli.problem import LimitOptions, ProblemOptions
from scenarios.cli.protocol import PROTOCOL_HELP, protocol_from
from scenarios.cli.run import RECORD_HELP, Engine

_PROTOCOLS, _GRAPHS = ["dapd", "pwg"], ["torus:5x5"]


def compare(
    *,
    protocol: Annotated[list[str], Option(help=f"Repeatable. {PROTOCOL_HELP}")] = _PROTOCOLS,
    graph: Annotated[list[str], Option(help=f"Repeatable. {GRAPH_HELP}")] = _GRAPHS,
    graph_options: GraphOptions,
    source: DataOptions,
    objective: ProblemOptions,
    conditions: NetworkOptions,
    limits: LimitOptions,
    seeds: Annotated[int, Option(help="How many runs of each protocol on each graph.")] = 5,
    tune: Annotated[bool, Option("--tune", help="Tune every protocol first, with the same pilot runs.")] = False,
    engine: Engine = "auto",
    record: Annotated[int | None, Option(help=f"Log this many events of the first seed, {RECORD_HELP}")] = None,
    jobs: Annotated[int | None, Option(help="How many processes to use. Default: all cores.")] = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Compare protocols on graphs, over several seeds. With --out, a second call does only what is missing."""
    import netsim

    methods = _by_spec("--protocol", protocol, protocol_from)
    networks = _by_spec("--graph", graph, lambda spec: conditions.build(graph_options.load(spec)))
    problem = objective.maker(source)
    with progress_bar("compare") as progress, results_only():
        how: dict[str, Any] = {"engine": engine, "out": out, "jobs": jobs, "client": scheduler}
        how |= limits.given() | ({} if record is None else {"record": record})
        result = netsim.compare(methods, problem, networks, seeds, tune=tune, **how, progress=progress)
    table = result.table
    if as_json:
        show({"tol": result.tol, "seeds": result.seeds, "table": table.to_dict("records")}, as_json)
    else:
        print(result)
    if out:
        say(f"Saved in {out}")
    broken = table[["diverged", "stalled", "failed"]].to_numpy().any()
    finish("interrupted" if table["missing"].any() else "diverged" if broken else "converged")


def _by_spec(flag: str, specs: list[str], build: Callable[[str], Any]) -> dict[str, Any]:
    from netsim import InputError

    if twice := [spec for spec in specs if specs.count(spec) > 1]:
        raise InputError(f"{flag} {twice[0]} is given twice. Leave one out.")
    return {spec: build(spec) for spec in specs}
