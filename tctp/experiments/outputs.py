"""Everything that goes into `figures/`, by name."""

from collections.abc import Callable

from tctp import checks
from tctp.experiments import charts, tables, verdicts
from tctp.experiments.exhibits import Chart, Table
from tctp.experiments.study import Study
from tctp.experiments.verify import require_sound
from tctp.files.writing import store

Outputs = dict[str, Callable[[Study], Table | Chart]]
CLAIMS: Outputs = {"claims": verdicts.verdicts}
PAPER: Outputs = {
    "table1": tables.table1,
    "table2": tables.table2,
    "table3": tables.table3,
    "table4": tables.table4,
    "table5": tables.table5,
    "figure1": charts.figure1,
    "lp_gaps": verdicts.lp_gaps,
}
BEYOND: Outputs = {
    "exact": tables.exact,
    "table5_all": tables.table5_all,
    "figure1_true": charts.figure1_true,
    "time_by_size": charts.time_by_size,
    "performance_profile": charts.performance_profile,
}
OUTPUTS = PAPER | BEYOND | CLAIMS


def output(study: Study, name: str) -> Table | Chart:
    """Make a table or figure, solving what it needs, and write it if the study has an `out`.

    Nothing is written from records that are wrong, or in which two methods disagree.
    """
    exhibit = OUTPUTS[checks.choice(name, "the output", OUTPUTS)](study)
    if study.checked < len(study.used):
        require_sound(study.used.values())
        study.checked = len(study.used)
    if study.out:
        for suffix, content in exhibit.files().items():
            store(study.out / (name + suffix), content)
    return exhibit
