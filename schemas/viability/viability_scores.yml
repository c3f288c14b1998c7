schema_type: dataframe
title: Viability scores
description: Attribute scores that rest on expert judgment. The three overall scores are rolled up;
  the others show how they were reached.
unique: [population]
columns:
  population:
    description: The population's name.
    dtype: str
  stratum:
    description: The stratum that the population belongs to.
    dtype: str
  abundance_productivity:
    description: Overall score for abundance and productivity (0 to 4).
    dtype: float64
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 4
  spatial_structure:
    description: Overall score for spatial structure (0 to 4).
    dtype: float64
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 4
  diversity:
    description: Overall score for diversity (0 to 4).
    dtype: float64
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 4
  abundance_productivity_spread:
    description: 'How far the true abundance_productivity score may lie from the given one (categories).
      Blank: score_spread of the study file.'
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 4
  spatial_structure_spread:
    description: 'How far the true spatial_structure score may lie from the given one (categories).
      Blank: score_spread of the study file.'
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 4
  diversity_spread:
    description: 'How far the true diversity score may lie from the given one (categories). Blank:
      score_spread of the study file.'
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 4
  escapement_curve:
    description: Category on the escapement curves (0 to 4).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 4
  preharvest_curve:
    description: Category on the pre-harvest curves (0 to 4).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 4
  abundance_threshold:
    description: Category by the minimum abundance thresholds (0 to 4).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 4
  access_quantity:
    description: Category by the share of habitat lost (0 to 4).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 4
  large_blockage:
    description: Whether one blockage is large enough to cost half a category.
    dtype: bool
    required: false
    nullable: true
  access:
    description: access_quantity after the single-blockage rule (0 to 4).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 4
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
