schema_type: dataframe
title: Habitat units of a stream
description: The input of the limiting-factors model. Spring rows take the winter survey's areas.
unique:
- habitat_type
- season
columns:
  habitat_type:
    description: The kind of habitat, such as Riffles or Beaver ponds.
    dtype: str
  season:
    description: The season in which fish use it.
    dtype: str
    checks:
      isin:
      - spawning
      - spring
      - summer
      - winter
  area:
    description: Its area in that season (square metres).
    dtype: float64
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1000000000
  density:
    description: Eggs or juveniles that it holds (per square metre).
    dtype: float64
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 10000
  scanned_density:
    description: The density as scanned, where that was wrong (per square metre).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 10000
  printed_capacity:
    description: Area times density, as published (eggs or fish).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1000000000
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
