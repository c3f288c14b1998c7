schema_type: dataframe
title: Published projected rates
description: Each cell of the report's tables of allowable rates in coming years.
unique:
- table
- regime
- year
- component
- case
- marine_survival
columns:
  table:
    description: The table's number.
    dtype: str
  regime:
    description: The version of the rule.
    dtype: str
    checks:
      isin:
      - amendment-13
      - alternative-1
      - alternative-2
  year:
    description: The year in which the adults return.
    dtype: int64
    checks:
      greater_than_or_equal_to: 1800
      less_than_or_equal_to: 2200
  component:
    description: The stock component.
    dtype: str
  case:
    description: Whether the parents were counted, or the level assumed for them.
    dtype: str
    checks:
      isin:
      - counted
      - below_level_1
      - level_1
      - level_2
  parents:
    description: Parent spawners, where counted (fish).
    dtype: float64
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1000000000
  grandparents:
    description: Grandparent spawners (fish).
    dtype: float64
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1000000000
  status:
    description: Parent spawner status, where printed.
    dtype: str
    nullable: true
    checks:
      isin:
      - low
      - medium
      - high
  marine_survival:
    description: The marine survival class.
    dtype: str
    checks:
      isin:
      - low
      - medium
      - high
  rate:
    description: The printed limit, or the top of its range (proportion).
    dtype: float64
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1
  rate_from:
    description: The bottom of a printed range (proportion).
    dtype: float64
    nullable: true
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
