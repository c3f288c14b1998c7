schema_type: dataframe
title: Stream reaches
description: One row for each reach of a summer habitat survey. ODFW's own headers are recognized.
columns:
  basin:
    description: The basin's name.
    dtype: str
  stream:
    description: The stream's name.
    dtype: str
    required: false
    nullable: true
  reach:
    description: The reach's name or number.
    dtype: str
    required: false
    nullable: true
  length_m:
    description: 'Length of the primary channel (m). ODFW: PRICHNLL.'
    dtype: float64
    checks:
      greater_than: 0
      less_than_or_equal_to: 100000
  width_m:
    description: 'Active channel width (m). ODFW: ACW.'
    dtype: float64
    checks:
      greater_than: 0
      less_than_or_equal_to: 500
  gradient:
    description: 'Gradient (percent, so 2 for 2%). ODFW: GRADIENT.'
    dtype: float64
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 100
  percent_pools:
    description: 'Share of the reach in pools (percent, so 45 for 45%). ODFW: PCTPOOLS.'
    dtype: float64
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 100
  beaver_dams:
    description: 'Beaver dams in the reach (a count, not dams per km). ODFW: BVR_DAM.'
    dtype: int64
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 10000
  smolt_capacity:
    description: Smolts by the limiting-factors model, where there is a winter survey (fish).
      It replaces the estimate from the summer survey.
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than_or_equal_to: 0
      less_than_or_equal_to: 10000000
  sampling_rate:
    description: Share of the basin's coho habitat that its rows cover, the same in each; 1 if
      absent (proportion).
    dtype: float64
    required: false
    nullable: true
    checks:
      greater_than: 0
      less_than_or_equal_to: 1
  source:
    description: Where the row came from. If any row has the word 'synthetic', results are labelled
      so.
    dtype: str
    required: false
    nullable: true
  note:
    description: Remarks and corrections.
    dtype: str
    required: false
    nullable: true
