"""Which statistics mean something for which data and model, and what to use in place of the others."""

from remcompanion.events.history import Setting
from remcompanion.model.terms import (
    AFTER,
    ATTRIBUTE_STATISTICS,
    DEGREES,
    FOUR_CYCLE,
    OF_THE_PAST,
    PAIR_DEGREES,
    PATHS,
    RECENCY,
    SENDER_SHIFTS,
    SHIFTS,
    TIE,
    TRIADS,
    Term,
)

OF_THE_SENDER = (*(name for name in OF_THE_PAST if name.endswith("Sender")), *SENDER_SHIFTS, "send")

_DIRECTED = {"sp": "otp", FOUR_CYCLE: "otp", **dict.fromkeys(PAIR_DEGREES[:3], "totaldegreeDyad")}
_UNDIRECTED = {
    **dict.fromkeys(DEGREES, "totaldegreeDyad"),
    **dict.fromkeys((*TRIADS, FOUR_CYCLE), "sp"),
    **dict.fromkeys(("psABBY", "psABXA", "psABXB", *SENDER_SHIFTS), "psABAY"),
    **dict.fromkeys(set(RECENCY) - {"recencyContinue"}, "recencyContinue"),
    "reciprocity": "inertia",
    "psABBA": "psABAB",
    "send": "average",
    "receive": "average",
}
_TWO_MODES = {
    **dict.fromkeys((*TRIADS, "sp"), FOUR_CYCLE),
    **dict.fromkeys(("indegreeSender", "totaldegreeSender", *PAIR_DEGREES), "outdegreeSender"),
    **dict.fromkeys(("outdegreeReceiver", "totaldegreeReceiver"), "indegreeReceiver"),
    "reciprocity": "inertia",
    "rrankReceive": "rrankSend",
    "psABBA": "psABAB",
    "psABBY": "psABAY",
    "psABXA": "psABXB",
    "psABB": "psABA",
    "recencyReceiveSender": "recencySendSender",
    "recencySendReceiver": "recencyReceiveReceiver",
}
_SENDERS = {
    **dict.fromkeys(("inertia", *PATHS), "outdegreeSender"),
    **dict.fromkeys(PAIR_DEGREES, "totaldegreeSender"),
    **dict.fromkeys(("rrankSend", "recencyContinue"), "recencySendSender"),
    "reciprocity": "indegreeSender",
    "rrankReceive": "recencyReceiveSender",
    TIE: "outdegreeSender",
    **{name: name.replace("Receiver", "Sender") for name in OF_THE_PAST if name.endswith("Receiver")},
    **{name: name[:-1] for name in SHIFTS},
    **{name: "send" for name in ATTRIBUTE_STATISTICS if name != "send"},
}


def objection(statistic: str, setting: Setting, model: str) -> tuple[str, str] | None:
    """Where a statistic has no meaning here, and the statistic to use instead. None if it has one."""
    if setting.undirected:
        tables = {"for undirected events": _UNDIRECTED}
    elif setting.n_senders is not None:
        tables = {"in two modes": _TWO_MODES}
    else:
        tables = {"for directed events among one set of actors": _DIRECTED}
    if model == "sender":
        tables = {"in the sender model, which knows no receiver": _SENDERS} | tables
    for where, table in tables.items():
        if statistic in table:
            further = objection(table[statistic], setting, model)
            return where, further[1] if further else table[statistic]
    return None


def is_same_for_all(term: Term, model: str) -> bool:
    """Whether every candidate of a step has the same value, so that the term cannot explain a choice."""
    if term.parts:
        return all(is_same_for_all(part, model) for part in term.parts)
    return term.statistic == AFTER or (
        model == "receiver" and term.statistic in OF_THE_SENDER and term.type >= -1
    )
