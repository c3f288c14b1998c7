schema_type: dataframe
title: Marine survival index
description: An index of marine survival by brood year. Each value is divided by the mean of all years
  given, so give the whole long-term series.
unique: [population, brood_year]
columns:
  population:
    description: The population's name. Without this column the index applies to all.
    dtype: str
    required: false
  brood_year:
    description: The year in which the parents spawned.
    dtype: int64
    checks:
      greater_than_or_equal_to: 1800
      less_than_or_equal_to: 2200
  survival:
    description: Marine survival of the brood, or an index proportional to it (any unit).
    dtype: float64
    checks:
      greater_than: 0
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
