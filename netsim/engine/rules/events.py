"""The first events of a run, the rule for each kind of event, and when the loop pauses."""

from netsim.engine.records import ARRIVE, CATCH_UP, FAIL, RESUME, RING, TIMEOUT, WAKE
from netsim.engine.rules.agents import arm, catch_up, line_up, next_tick, wake
from netsim.engine.rules.basics import schedule
from netsim.engine.rules.receiving import arrive
from netsim.engine.world import World


def begin(w: World) -> None:
    for index in range(len(w.faults.failures)):
        w.rules.plan(w, index, FAIL, w.faults.failures[index].start)
    for n in range(len(w.nodes)):
        if w.nodes[n].fresh:
            w.nodes[n].resuming = 1
            schedule(w, 0.0, RESUME, n)
        next_tick(w, n)
        arm(w, n)


def dispatch(w: World, kind: int, target: int) -> bool:
    """Handle an event. Return True if it cannot have brought the run nearer to a pause."""
    if kind == ARRIVE:
        arrive(w, target)
        return not (w.rounds.on or w.handlers.reactive or w.clocks.scripted)
    if kind == WAKE:
        wake(w, target)
    elif kind == TIMEOUT:
        w.rules.time_out(w, target)
    elif kind == RESUME:
        w.nodes[target].resuming = 0
        w.rules.resume(w, target)
    elif kind == CATCH_UP:
        catch_up(w, target)
    elif kind == RING:
        line_up(w, target, w.pool.messages[target].link)
    else:
        w.rules.toggle(w, target, kind)
    return False


def script_has_ended(w: World) -> bool:
    return w.clocks.scripted != 0 and w.queue.pending == w.faults.pending


def may_go_on(w: World) -> bool:
    totals, stop = w.totals, w.stop
    return (
        totals.turns < stop.turns
        and totals.gradients < stop.gradients
        and totals.rows_read < stop.rows
        and totals.sent < stop.messages
        and w.rounds.leading < stop.round
        and w.queue.idle < stop.idle
        and w.pool.free >= w.pool.reserve
        and not (w.clocks.scripted and script_has_ended(w))
    )
