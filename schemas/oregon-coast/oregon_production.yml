schema_type: dataframe
title: Production by habitat tier
description: Adults that fully seeded habitat would produce, and the spawners that it needs.
unique:
- basin
- marine_survival
columns:
  basin:
    description: The basin's name.
    dtype: str
  marine_survival:
    description: 'Smolt-to-adult survival: 0.03, 0.05 or 0.1 (proportion).'
    dtype: float64
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1
  high:
    description: Adults from reaches that replace themselves at 3% survival (fish).
    dtype: float64
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1000000000
  moderate:
    description: Adults from reaches that need 5% survival (fish).
    dtype: float64
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1000000000
  poor:
    description: Adults from reaches that need 10% survival (fish).
    dtype: float64
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1000000000
  total:
    description: Adults from all these reaches (fish).
    dtype: float64
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1000000000
  spawners_needed:
    description: Spawners that fully seed them (fish).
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
