"""In a checkpoint of format 1 the world's fields have no groups. Those not named here come from set-up."""

from typing import Any

_MOVED = {
    "totals": "turns gradients rows_read proxes sent delivered dropped in_flight stale resent acks duplicated "
    "floats_sent bytes_sent",
    "queue": "events pending scheduled idle",
    "pool": "messages payload width message_floats message_bytes first_free free reserve",
    "state": "parts dimension",
    "faults": "failures gone",
    "cost": "batch has_prox",
}
_PATHS = {name: f"{group}.{name}" for group, names in _MOVED.items() for name in names.split()} | {
    "pending_faults": "faults.pending",
    "leading_round": "rounds.leading",
    "log": "log.entries",
    "log_room": "log.room",
    "logged": "log.count",
    "noise": "noise.size",
    "fifo": "fifo.on",
    "delays": "delay.on",
}


def regrouped(arrays: dict[str, Any]) -> dict[str, Any]:
    new_names = {f"world/{name}": f"world/{path}" for name, path in _PATHS.items()}
    return {new_names.get(name, name): array for name, array in arrays.items()}
