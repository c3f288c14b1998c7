schema_type: dataframe
title: Ocean impacts
description: >-
  Projected ocean exploitation rates by fishery and period, over several seasons. Charts keep the
  order of the rows. A period without a row was closed or had no tag recoveries.
unique: [region, area, sector, period]
columns:
  region:
    description: The state or province.
    dtype: str
  area:
    description: The fishing area.
    dtype: str
  sector:
    description: The kind of fishery, such as Recreational or Troll.
    dtype: str
  fram_fishery:
    description: The fishery's number in the Fishery Regulation Assessment Model.
    dtype: Int64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 1
  period:
    description: The months of the time step.
    dtype: str
  mean:
    description: The mean exploitation rate (proportion of the run).
    dtype: float64
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1
  minimum:
    description: The lowest season's rate (proportion of the run).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1
  maximum:
    description: The highest season's rate (proportion of the run).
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
