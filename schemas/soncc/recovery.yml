schema_type: dataframe
title: Recovery criteria
description: >-
  Status and goals of the populations that a recovery plan names.
unique: [recovery_population]
columns:
  stratum:
    description: The diversity stratum.
    dtype: str
  recovery_population:
    description: The population as the recovery plan names it.
    dtype: str
  risk_status:
    description: Current extinction risk.
    dtype: str
    required: false
    nullable: true
    checks:
      isin: [High, Moderate, Low]
  risk_goal:
    description: Target extinction risk, or Juveniles where the goal is juvenile occupancy.
    dtype: str
    required: false
    nullable: true
    checks:
      isin: [Moderate, Low, Juveniles]
  role:
    description: Role in recovery, such as Core or Dependent.
    dtype: str
    required: false
    nullable: true
  recovery_spawners:
    description: Spawners required for recovery (fish).
    dtype: float64
    nullable: true
    checks:
      greater_than: 0
  depensation_threshold:
    description: Spawners below which the plan expects depensation (fish).
    dtype: float64
    nullable: true
    checks:
      greater_than: 0
  population:
    description: The study's population that includes or represents this one, if any.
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
