schema_type: dataframe
title: Stock components
description: The rebuilding criteria of each stock component.
unique:
- component
columns:
  component:
    description: The component's name.
    dtype: str
  full_seeding:
    description: Spawners that fully seed the best habitat (fish).
    dtype: float64
    checks:
      greater_than: 0
      less_than_or_equal_to: 1000000000
  level_1:
    description: Rebuilding Level 1, half of full seeding (fish).
    dtype: float64
    checks:
      greater_than: 0
      less_than_or_equal_to: 1000000000
  level_2:
    description: Rebuilding Level 2, three quarters of full seeding (fish).
    dtype: float64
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
