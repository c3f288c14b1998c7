schema_type: dataframe
title: Spawners and recruits
description: >-
  Spawners and the adults that they produced, by population and brood year. Counts of wild and
  hatchery fish may stand in for spawners and phos.
unique: [population, brood_year]
columns:
  population:
    description: The population's name. A file of one population may omit it.
    dtype: str
    required: false
  brood_year:
    description: The year in which the parents spawned.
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
  recruits:
    description: >-
      The brood's natural-origin adults before any fishing (fish). Blank until all have
      returned.
    dtype: float64
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1000000000
  completeness:
    description: Whether all of the brood's ages have returned. Written where returns are aged.
    dtype: str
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
