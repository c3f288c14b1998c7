schema_type: dataframe
title: Abundance series
description: Yearly natural and hatchery indices whose correlations bear on forecasting.
unique:
- measure
- stock
- year
columns:
  measure:
    description: What was measured, such as run size or hatchery jacks.
    dtype: str
  stock:
    description: The population, hatchery or total.
    dtype: str
  year:
    description: The adults' return year. Jacks are listed under the year in which their siblings
      returned.
    dtype: int64
    checks:
      greater_than_or_equal_to: 1800
      less_than_or_equal_to: 2200
  value:
    description: The count (fish) or the ratio.
    dtype: float64
    checks:
      greater_than_or_equal_to: 0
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
