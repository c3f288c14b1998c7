schema_type: dataframe
title: Published hindcast
description: The rates that the report found each regime would have allowed in past years.
unique:
- year
columns:
  year:
    description: The year in which the adults returned.
    dtype: int64
    checks:
      greater_than_or_equal_to: 1800
      less_than_or_equal_to: 2200
  adopted_rate:
    description: The exploitation rate that the Council adopted (proportion).
    dtype: float64
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1
  srs_forecast:
    description: Forecast abundance by stratified random surveys (fish).
    dtype: float64
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1000000000
  index_forecast:
    description: The same forecast in index accounting (fish).
    dtype: float64
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1000000000
  status_quo_rate:
    description: The limit under Amendment 11 (proportion).
    dtype: float64
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1
  marine_survival:
    description: The marine survival class.
    dtype: str
    checks:
      isin:
      - low
      - medium
      - high
  alternative_rate:
    description: The limit under Alternatives 1 and 2, before the 10-13% trigger (proportion).
    dtype: float64
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1
  critical_1:
    description: Components held to 10-13% under Alternative 1, with semicolons between them.
    dtype: str
    nullable: true
  critical_2:
    description: The same under Alternative 2.
    dtype: str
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
