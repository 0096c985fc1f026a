"""The computational study: tasks → records → frames → tables, figures and verdicts.

A notebook needs `study.Study`, `outputs.output` and `verdicts.verdicts`. What is asked is in
`design` and `profiles`, and the folders `running`, `judging` and `showing` do the rest. Nothing is
imported here, so that a worker loads only what it runs.
"""

# A module in a folder can also be imported without it, as in `tctp.experiments.claims`.
__path__ += [f"{__path__[0]}/{folder}" for folder in ("running", "judging", "showing")]


class StudyError(RuntimeError):
    """The study cannot go on. The message says why and what to do."""
