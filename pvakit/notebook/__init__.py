"""What a notebook shows, and hands to the chapter: figures, tables, values and shared sentences."""

# The newest Vega-Lite type that every JupyterLab 4 draws without a network.
CHART_TYPE = "application/vnd.vegalite.v5+json"
