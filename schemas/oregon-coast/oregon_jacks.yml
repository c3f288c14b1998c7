schema_type: dataframe
title: Hatchery smolts, jacks and adults
description: The hatchery returns that predict marine survival. Counts are whole fish, not thousands.
unique:
- year
columns:
  year:
    description: The year in which the adults returned. Their jacks came a year earlier.
    dtype: int64
    checks:
      greater_than_or_equal_to: 1800
      less_than_or_equal_to: 2200
  smolts:
    description: Smolts released (fish).
    dtype: float64
    checks:
      greater_than: 0
      less_than_or_equal_to: 1000000000
  jacks:
    description: Jacks that returned from them (fish).
    dtype: float64
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1000000000
  adults:
    description: Adults caught or returned from them (fish). Blank until known.
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1000000000
  recruits_per_spawner:
    description: Wild recruits per spawner.
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1000
  printed_jack_percent:
    description: Jacks per smolt, as published (percent).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 100
  printed_adult_percent:
    description: Adults per smolt, as published (percent).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 100
  printed_class:
    description: The marine survival class, as published.
    dtype: str
    required: false
    nullable: true
    checks:
      isin:
      - low
      - medium
      - high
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
