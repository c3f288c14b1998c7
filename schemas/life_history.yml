schema_type: dataframe
title: Life history
description: >-
  Mortality, maturation and base fishing rates at each age, from 1 to the oldest, for fish that are
  caught at sea before they mature.
unique: [population, age]
columns:
  population:
    description: The population's name. Without this column, the rows apply to all populations.
    dtype: str
    required: false
  age:
    description: Years since the brood year.
    dtype: int64
    checks:
      greater_than_or_equal_to: 1
      less_than_or_equal_to: 20
  mortality:
    description: Share of the fish that die of natural causes before fishing at this age (proportion).
    dtype: float64
    checks:
      greater_than_or_equal_to: 0
      less_than: 1
  maturation:
    description: Share of the fish left at sea that return at this age; 1 at the oldest (proportion).
    dtype: float64
    checks: &share
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1
  preterminal_rate:
    description: Base rate at which this age is killed at sea, before it matures (proportion).
    dtype: float64
    checks: *share
  terminal_rate:
    description: Base rate at which the mature run of this age is killed (proportion).
    dtype: float64
    checks: *share
  abundance:
    description: Fish of this age at the start, before natural mortality (fish).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1000000000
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
