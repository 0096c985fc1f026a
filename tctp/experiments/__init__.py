"""The computational study: tasks → records → tables, figures and verdicts.

Start from `tctp.experiments.study.Study` and `tctp.experiments.outputs.output`. Nothing is imported
here, so that a worker loads only what it runs.
"""
