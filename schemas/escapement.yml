schema_type: dataframe
title: Escapement
description: >-
  Spawners by population and year of return. Counts of wild and hatchery fish may stand in for
  spawners and phos.
unique: [population, year]
columns:
  population:
    description: The population's name. A file of one population may omit it.
    dtype: str
    required: false
  year:
    description: The year of return and spawning.
    dtype: int64
    checks:
      greater_than_or_equal_to: 1800
      less_than_or_equal_to: 2200
  spawners:
    description: Adults on the spawning grounds, of natural and hatchery origin together (fish).
    dtype: float64
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1000000000
  phos:
    description: Share of spawners that are of hatchery origin (proportion).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1
  hatchery:
    description: Spawners of hatchery origin (fish).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1000000000
  wild:
    description: Spawners of natural origin (fish).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1000000000
  broodstock:
    description: Natural-origin adults taken into a hatchery, and so not among the spawners (fish).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1000000000
  exploitation_rate:
    description: Share of the year's natural-origin run killed by all fisheries (proportion).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than: 1
  age_1: &age
    description: >-
      The year's return at this age, in years since the brood year (a share, a percentage or a
      count, alike for all ages).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1000000000
  age_2: *age
  age_3: *age
  age_4: *age
  age_5: *age
  age_6: *age
  age_7: *age
  age_8: *age
  age_9: *age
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
