"""The paper's reductions and worst-case families, in exact fractions."""

from tctp.theory.families import Trap, greedy_trap, locality_trap
from tctp.theory.rational import RationalInstance
from tctp.theory.reductions import (
    Reduction,
    partition_to_search,
    search_to_testing,
    three_partition_to_search,
)

__all__ = [
    "RationalInstance",
    "Reduction",
    "Trap",
    "greedy_trap",
    "locality_trap",
    "partition_to_search",
    "search_to_testing",
    "three_partition_to_search",
]
