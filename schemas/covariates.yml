schema_type: dataframe
title: Covariates
description: >-
  Series such as flow or an ocean index, by the year in which they were measured. A file may
  instead have a column for each series, headed by its name.
unique: [population, covariate, year]
columns:
  population:
    description: The population's name. If it is blank or absent, the value applies to all.
    dtype: str
    required: false
    nullable: true
  covariate:
    description: The series' name, as the study file gives it.
    dtype: str
  year:
    description: The year of the measurement. Its lag from the brood year is set in the study file.
    dtype: int64
    checks:
      greater_than_or_equal_to: 1800
      less_than_or_equal_to: 2200
  value:
    description: The measurement, in the series' own units.
    dtype: float64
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
