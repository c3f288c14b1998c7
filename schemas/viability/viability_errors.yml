schema_type: dataframe
title: Measurement error
description: Measurement error by species and survey method, from professional judgment.
unique: [species, survey]
columns:
  species:
    description: The species' name in a study file.
    dtype: str
  survey:
    description: How spawners are counted.
    dtype: str
    checks:
      isin: [spawning_survey, dam_count, trap]
  spawners:
    description: Half-width of the uniform error in spawners, as a share of the estimate (proportion).
    dtype: float64
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1
  phos:
    description: Half-width of the uniform error in the hatchery share, as a share of the estimate
      (proportion).
    dtype: float64
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1
  ages:
    description: Half-width of the uniform error in each age share, as a share of the estimate (proportion).
    dtype: float64
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1
  catch:
    description: Half-width of the uniform error in fish killed by fisheries, as a share of the estimate
      (proportion).
    dtype: float64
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
