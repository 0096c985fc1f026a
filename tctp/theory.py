"""Reductions and worst-case families, in exact fractions."""

from tctp.beyond.matching_reduction import matching_to_search
from tctp.beyond.search_trap import search_trap
from tctp.paper.examples import Trap, greedy_trap, locality_trap
from tctp.paper.rational import RationalInstance
from tctp.paper.section5_reductions import (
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
    "matching_to_search",
    "partition_to_search",
    "search_to_testing",
    "search_trap",
    "three_partition_to_search",
]
