schema_type: dataframe
title: Species for viability curves
description: What the benchmark curves and the population change criteria assume of each species.
unique: [species]
columns:
  species:
    description: The species' name in a study file.
    dtype: str
  label:
    description: The name shown in figures and tables.
    dtype: str
  variance:
    description: Variance of log recruitment around the curve.
    dtype: float64
    checks:
      greater_than: 0
      less_than_or_equal_to: 10
  autocorrelation:
    description: Correlation of recruitment deviates one year apart.
    dtype: float64
    checks:
      greater_than: -1
      less_than: 1
  autocorrelation_lag2:
    description: Correlation of recruitment deviates two years apart.
    dtype: float64
    checks:
      greater_than: -1
      less_than: 1
  age_2:
    description: Share of a brood that returns at age 2 (proportion).
    dtype: float64
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1
  age_3:
    description: Share of a brood that returns at age 3 (proportion).
    dtype: float64
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1
  age_4:
    description: Share of a brood that returns at age 4 (proportion).
    dtype: float64
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1
  age_5:
    description: Share of a brood that returns at age 5 (proportion).
    dtype: float64
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1
  age_6:
    description: Share of a brood that returns at age 6 (proportion).
    dtype: float64
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1
  age_7:
    description: Share of a brood that returns at age 7 (proportion).
    dtype: float64
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1
  generation:
    description: Length of a generation (years).
    dtype: int64
    checks:
      greater_than_or_equal_to: 1
      less_than_or_equal_to: 10
  medium_km:
    description: Least historical spawning length of a medium watershed (km).
    dtype: float64
    checks:
      greater_than: 0
  large_km:
    description: Historical spawning length above which a watershed is large (km).
    dtype: float64
    checks:
      greater_than: 0
  harvest_rate:
    description: Future exploitation rate on the pre-harvest basis (proportion).
    dtype: float64
    checks:
      greater_than_or_equal_to: 0
      less_than: 1
  change_variance:
    description: Variance of yearly log growth, for the population change criteria.
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than: 0
      less_than_or_equal_to: 5
  change_df:
    description: Degrees of freedom of change_variance.
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 3
  change_target:
    description: Published target for a population of 150 or fewer spawners (fish).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than: 0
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
