schema_type: dataframe
title: Major basins
description: The basins of each stock component, and the spawners that each needs.
unique:
- basin
columns:
  basin:
    description: The basin's name.
    dtype: str
  component:
    description: The stock component that it belongs to.
    dtype: str
  kind:
    description: Lakes count in the harvest rule, but are left out of the reach model.
    dtype: str
    checks:
      isin:
      - river
      - lake
  miles:
    description: Length of coho spawning habitat (miles).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than: 0
      less_than_or_equal_to: 100000
  full_seeding:
    description: Spawners that fully seed the best habitat (fish).
    dtype: float64
    checks:
      greater_than: 0
      less_than_or_equal_to: 1000000000
  level_1:
    description: Rebuilding Level 1, half of full seeding (fish).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than: 0
      less_than_or_equal_to: 1000000000
  level_2:
    description: Rebuilding Level 2, three quarters of full seeding (fish).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than: 0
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
