schema_type: dataframe
title: Viability thresholds
description: Extinction thresholds and minimum abundance thresholds, by species and watershed size.
unique: [species, size]
columns:
  species:
    description: The species' name in a study file.
    dtype: str
  size:
    description: Size class of the watershed.
    dtype: str
    checks:
      isin: [small, medium, large]
  threshold:
    description: Quasi-extinction and reproductive failure threshold (spawners a year).
    dtype: float64
    checks:
      greater_than: 0
  category_1:
    description: Least geometric mean of natural-origin spawners in persistence category 1 (fish).
    dtype: float64
    checks:
      greater_than: 0
  category_2:
    description: Least geometric mean of natural-origin spawners in persistence category 2 (fish).
    dtype: float64
    checks:
      greater_than: 0
  category_3:
    description: Least geometric mean of natural-origin spawners in persistence category 3 (fish).
    dtype: float64
    checks:
      greater_than: 0
  category_4:
    description: Least geometric mean of natural-origin spawners in persistence category 4 (fish).
    dtype: float64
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
