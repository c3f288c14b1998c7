schema_type: dataframe
title: Past seasons
description: >-
  What was forecast and planned before each past season, beside what happened. Give either pair of
  columns, or both.
unique: [population, year]
columns:
  population:
    description: The population's name. Without this column the rows apply to all.
    dtype: str
    required: false
  year:
    description: The year of the season.
    dtype: int64
    checks:
      greater_than_or_equal_to: 1800
      less_than_or_equal_to: 2200
  forecast_run:
    description: The preseason forecast of the run before fishing (fish).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
  actual_run:
    description: The postseason estimate of the same run, in the same unit (fish).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
  planned_rate:
    description: The exploitation rate that the season was planned to reach (proportion).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1
  actual_rate:
    description: The postseason estimate of that rate (proportion).
    dtype: float64
    required: false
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
