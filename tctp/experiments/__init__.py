"""The computational study: tasks → records → frames. The notebooks make the tables from those.

To try a method of your own, `compare` and `load_instances` are enough. A notebook needs
`study.Study`, `saving` and `claims`. `design` and `profiles` say what is asked, and `running`
solves and stores it.
"""

from tctp.core.errors import StudyError
from tctp.experiments.comparing import compare, load_instances

__all__ = ["StudyError", "compare", "load_instances"]
