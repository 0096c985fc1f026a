"""The paper's empirical claims. A test takes a study and yields claims, each with a fixed rule."""

from tctp.experiments.judging.dependent import (
    deadline_hurts,
    formulations,
    local_search_time,
    reach,
    two_slots,
)
from tctp.experiments.judging.independent import (
    local_search,
    lp_figure,
    lp_gaps,
    q_and_lp_gap,
    smaller_lp_gap,
    true_gap,
)

INDEPENDENT = lp_gaps, smaller_lp_gap, q_and_lp_gap, local_search, lp_figure, true_gap
DEPENDENT = formulations, deadline_hurts, reach, two_slots, local_search_time
# What the paper's abstract, conclusion and figure rest on.
HEADLINES = (
    *("search-easier", "better-testing", "better-search", "lp-gaps"),
    *("optima-testing", "figure1", "figure1-rise"),
)
