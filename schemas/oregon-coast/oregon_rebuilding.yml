schema_type: dataframe
title: Published rebuilding probabilities
description: Published chances that spawners reach a benchmark after four generations.
unique:
- regime
- marine_survival
- brood
- benchmark
columns:
  regime:
    description: The harvest regime.
    dtype: str
  marine_survival:
    description: The name of the marine survival level.
    dtype: str
  brood:
    description: The year of the first spawners.
    dtype: int64
    checks:
      greater_than_or_equal_to: 1800
      less_than_or_equal_to: 2200
  benchmark:
    description: The benchmark, such as full_seeding.
    dtype: str
  probability:
    description: The chance of reaching it (proportion).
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
