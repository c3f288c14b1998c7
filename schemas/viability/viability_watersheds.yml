schema_type: dataframe
title: Watersheds
description: Size and measurement error of populations that a study file can name with listed_as.
unique: [species, population]
columns:
  species:
    description: The species' name in a study file.
    dtype: str
  population:
    description: The population's name.
    dtype: str
  stream_km:
    description: Historical spawning length (km).
    dtype: float64
    checks:
      greater_than: 0
  size:
    description: Size class of the watershed.
    dtype: str
    checks:
      isin: [small, medium, large]
  survey:
    description: How spawners are counted.
    dtype: str
    required: false
    nullable: true
    checks:
      isin: [spawning_survey, dam_count, trap]
  spawners:
    description: Half-width of the uniform error in spawners, as a share of the estimate (proportion).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1
  phos:
    description: Half-width of the uniform error in the hatchery share, as a share of the estimate
      (proportion).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1
  ages:
    description: Half-width of the uniform error in each age share, as a share of the estimate (proportion).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 1
  catch:
    description: Half-width of the uniform error in fish killed by fisheries, as a share of the estimate
      (proportion).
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
