"""From a study to its chapter: run the notebooks, collect their parts, and render."""
