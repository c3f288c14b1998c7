schema_type: dataframe
title: Published matrix cell frequencies
description: >-
  How often each cell of a matrix rule applied, as printed in a report, for comparison with ours.
unique: [population, rule, seeding_class, survival_class]
columns:
  population:
    description: The population's name.
    dtype: str
  rule:
    description: The matrix rule's name in the study file.
    dtype: str
  seeding_class:
    description: The matrix's row, from 1 for the lowest parental seeding.
    dtype: int64
    checks:
      greater_than_or_equal_to: 1
  survival_class:
    description: The matrix's column, from 1 for the lowest marine survival.
    dtype: int64
    checks:
      greater_than_or_equal_to: 1
  frequency:
    description: The share of simulated years (proportion).
    dtype: float64
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1
  source:
    description: The document and table that the row came from.
    dtype: str
    required: false
    nullable: true
  note:
    description: Remarks and corrections.
    dtype: str
    required: false
    nullable: true
