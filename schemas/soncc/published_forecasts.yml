schema_type: dataframe
title: Published forecast skill
description: Forecast statistics from another analysis, to set beside the study's own.
unique:
- population
- model
columns:
  population:
    description: The population's name.
    dtype: str
  model:
    description: The forecast model.
    dtype: str
    checks:
      isin:
      - intercept
      - sibling
      - outmigrant
      - parent_spawners
      - moving_average
  n:
    description: Years forecast.
    dtype: int64
    checks:
      greater_than: 0
  r2:
    description: Share of variance in log run size explained.
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1
  p:
    description: Two-sided P value of the slope.
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1
  rmse:
    description: Cross-validated root mean square error in log run size.
    dtype: float64
    checks:
      greater_than_or_equal_to: 0
  mean_error:
    description: Cross-validated mean of observed less forecast log run size.
    dtype: float64
    required: false
    nullable: true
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
