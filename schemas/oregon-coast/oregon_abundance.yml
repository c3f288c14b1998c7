schema_type: dataframe
title: Oregon coast abundance
description: Coast-wide spawners and ocean abundance, by the standard index and by stratified
  random surveys (SRS).
unique:
- year
columns:
  year:
    description: The year in which the adults returned.
    dtype: int64
    checks:
      greater_than_or_equal_to: 1800
      less_than_or_equal_to: 2200
  goal:
    description: The spawner goal (thousands of fish).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 100000
  goal_per_mile:
    description: The spawner goal (adults per mile).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 10000
  index_spawners:
    description: Spawners by the index (thousands of fish).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 100000
  index_per_mile:
    description: Spawners by the index (adults per mile).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 10000
  srs_spawners:
    description: Spawners by SRS (thousands of fish).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 100000
  index_preseason:
    description: Forecast abundance by the index (thousands of fish).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 100000
  index_postseason:
    description: Abundance by the index, after the season (thousands of fish).
    dtype: float64
    nullable: true
    checks:
      greater_than: 0
      less_than_or_equal_to: 100000
  srs_preseason:
    description: Forecast abundance by SRS (thousands of fish).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 100000
  srs_postseason:
    description: Abundance by SRS, after the season (thousands of fish).
    dtype: float64
    nullable: true
    checks:
      greater_than: 0
      less_than_or_equal_to: 100000
  recruits_per_spawner:
    description: Index abundance over the parents' index spawners.
    dtype: float64
    required: false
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
