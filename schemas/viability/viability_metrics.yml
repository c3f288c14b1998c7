schema_type: dataframe
title: Spatial structure and diversity metrics
description: Measurements that have a look-up table. Each is scored where it is given.
unique: [population]
columns:
  population:
    description: The population's name.
    dtype: str
  size:
    description: Size class of the watershed. Needed with habitat_loss.
    dtype: str
    required: false
    nullable: true
    checks:
      isin: [small, medium, large]
  habitat_loss:
    description: Share of historically accessible habitat that is blocked (proportion).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1
  largest_blockage:
    description: Share of historically accessible habitat behind the largest single blockage (proportion).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1
  spawners:
    description: Natural-origin spawners, best a harmonic mean over years (fish).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
  phos:
    description: Share of spawners that are of hatchery origin (proportion).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1
  pnob:
    description: Share of hatchery broodstock that is of natural origin (proportion).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1
  fitness_loss:
    description: Fitness lost to domestication (proportion).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1
  strays_within:
    description: Effective stray rate from other strata of the ESU (proportion).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1
  strays_outside:
    description: Effective stray rate from outside the ESU (proportion).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1
  mortality:
    description: Potentially selective mortality caused by people (proportion).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1
  order_change:
    description: Change in habitat diversity by stream order (proportion).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1
  elevation_change:
    description: Change in habitat diversity by elevation (proportion).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1
  flow_change:
    description: Change in habitat diversity by monthly flow (proportion).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1
  temperature_change:
    description: Change in habitat diversity by monthly temperature (proportion).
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
