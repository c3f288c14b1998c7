schema_type: dataframe
title: Spawner replacement
description: Published spawners of each stock component, and their ratio to the parents.
unique:
- component
- year
columns:
  component:
    description: The component's name, or Aggregate.
    dtype: str
  year:
    description: The year of spawning.
    dtype: int64
    checks:
      greater_than_or_equal_to: 1800
      less_than_or_equal_to: 2200
  spawners:
    description: Adult spawners (fish).
    dtype: float64
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1000000000
  replacement:
    description: Spawners over those of three years before.
    dtype: float64
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1000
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
