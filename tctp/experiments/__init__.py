"""The computational study: tasks → records → tables, figures and verdicts."""
