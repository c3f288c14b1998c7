"""The tables of a study's inputs, which ``pvakit.notebook.inputs`` lays out."""

from pvakit.notebook.inputs import describe_rule, parameter_table, rules_table, settings_table

__all__ = ["describe_rule", "parameter_table", "rules_table", "settings_table"]
