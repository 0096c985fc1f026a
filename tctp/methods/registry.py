"""The one table from a method's name to its function."""

from typing import NamedTuple


class Method(NamedTuple):
    """Where a method lives, which variants it handles, and its default time limit in seconds.

    Modules are named, not imported, so that a run loads only the solver that it uses.
    """

    module: str
    function: str = "solve"
    precedences: bool = False
    slot_costs: bool = False
    time_limit: float = 60.0


_EXACT = Method("tctp.methods.exact.solver", precedences=True, slot_costs=True)
_MIP = "tctp.methods.mip.protocol"
METHODS = {
    "auto": _EXACT,
    "exact": _EXACT,
    "assignment": Method(_MIP, "assignment", precedences=True, slot_costs=True, time_limit=1800),
    "partial-order": Method(_MIP, "partial_order", precedences=True, time_limit=1800),
    "exponential": Method(_MIP, "exponential", precedences=True, time_limit=1800),
    "local-search": Method("tctp.methods.local_search", precedences=True, slot_costs=True),
    "greedy": Method("tctp.methods.greedy"),
    "ratio": Method("tctp.methods.ratio"),
    "dp": Method("tctp.methods.two_slots", "dynamic_program"),
    "recursion": Method("tctp.methods.two_slots", "recursion"),
    "fptas": Method("tctp.methods.two_slots", "fptas"),
}
