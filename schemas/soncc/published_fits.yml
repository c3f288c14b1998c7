schema_type: dataframe
title: Published fits
description: Stock-recruit parameters from another analysis, to set beside the study's own.
unique:
- population
- curve
- method
columns:
  population:
    description: The population's name.
    dtype: str
  curve:
    description: The stock-recruit curve.
    dtype: str
    checks:
      isin:
      - hockey_stick
      - beverton_holt
      - ricker
  method:
    description: How the curve was fitted.
    dtype: str
    checks:
      isin:
      - least_squares
      - bayes
      - approximate
  productivity:
    description: Recruits per spawner as spawners approach zero.
    dtype: float64
    checks:
      greater_than: 0
  capacity:
    description: The most recruits that the median curve gives (fish).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than: 0
  neq:
    description: Unfished equilibrium (fish).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
  sd:
    description: SD of log recruits around the curve.
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
  own_sd:
    description: That SD without the shared year effect.
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
  autocorrelation:
    description: Lag-1 autocorrelation of the residuals.
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: -1
      less_than_or_equal_to: 1
  max_spawners:
    description: The most spawners observed (fish).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
  max_recruits:
    description: The most recruits observed (fish).
    dtype: float64
    required: false
    nullable: true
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
