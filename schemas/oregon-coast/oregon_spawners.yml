schema_type: dataframe
title: Spawners by basin
description: Natural adult spawners in each basin and year, from stratified random surveys.
unique:
- basin
- year
columns:
  basin:
    description: The basin's name. For the harvest rule alone, a component's name gives its total.
    dtype: str
  year:
    description: The year of spawning.
    dtype: int64
    checks:
      greater_than_or_equal_to: 1800
      less_than_or_equal_to: 2200
  spawners:
    description: Adult spawners of natural origin, or of both origins if phos or fracwild is
      given (fish).
    dtype: float64
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1000000000
  phos:
    description: Share of the spawners that are of hatchery origin, which do not count toward
      the criteria. A blank makes the count unknown (proportion).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1
  fracwild:
    description: Share of the spawners that are of natural origin, in place of phos (proportion).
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
