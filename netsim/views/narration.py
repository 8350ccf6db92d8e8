"""The log entries of one event, in words."""

import math
from collections.abc import Hashable, Sequence
from typing import Any

from netsim.engine.rules.basics import LOG_KINDS
from netsim.results.run import Columns

_SENTENCES = {
    "wake": "Agent {agent} wakes up{outcome}.",
    "handle": "Agent {agent} handles it{outcome}.",
    "round_end": "Agent {agent} has all it needs and ends round {stamp}{outcome}.",
    "start": "Agent {agent} starts{outcome}.",
    "timer": "Agent {agent}'s timer {stamp} rings{outcome}.",
    "resend": "Agent {agent} has no acknowledgement from agent {peer}, and sends message {stamp} again.",
    "ack": "Agent {agent} acknowledges it.",
    "lose": "What it sent to {peer} is lost.",
    "deliver": "Message {stamp} from agent {agent} reaches agent {peer} after {took:.3g} s.",
    "deliver_ack": "Agent {peer} learns that agent {agent} has its message {stamp}.",
    "stale": "It is stale, and is discarded.",
    "drop": "Message {stamp} from agent {agent} to agent {peer} is lost to an outage.",
    "crash": "Agent {agent} crashes.",
    "recover": "Agent {agent} is back.",
    "cut": "The link from {agent} to {peer} fails.",
    "heal": "The link from {agent} to {peer} is back.",
}
_QUEUED = "Agent {agent} is free and handles a message from agent {peer}{outcome}."


def narrate(log: Columns, labels: Sequence[Hashable]) -> str:
    entries: list[dict[str, Any]] = [dict(zip(log, row, strict=True)) for row in zip(*log.values(), strict=True)]
    for entry in entries:
        entry.update(kind=LOG_KINDS[entry["kind"]], agent=labels[entry["agent"]], peer=labels[entry["peer"]])
        # Without a fixed optimum there is no error to tell of.
        entry["outcome"] = "" if math.isnan(entry["error"]) else f"; its error is now {entry['error']:.3g}"
    # A handler is logged once it has run, which is after what it sent.
    acting = next((i for i, entry in enumerate(entries) if entry["kind"] in ("wake", "handle", "start", "timer")), None)
    first_sent = next((i for i, entry in enumerate(entries) if entry["kind"] == "send"), None)
    if acting is not None and first_sent is not None and first_sent < acting:
        entries.insert(first_sent, entries.pop(acting))

    sends = [f"{entry['peer']} (due at {entry['end']:.4g})" for entry in entries if entry["kind"] == "send"]
    sentences: list[str] = []
    for entry in entries:
        if entry["kind"] != "send":
            sentence = _QUEUED if entry["kind"] == "handle" and not sentences else _SENTENCES[entry["kind"]]
            sentences.append(sentence.format(**entry, took=entry["end"] - entry["start"]))
        elif sends:
            sentences.append(f"It sends to {', '.join(sends)}.")
            sends = []
    account = " ".join(sentences)
    return f"t = {entries[0]['time']:.4g}: {account[0].lower()}{account[1:]}"
