"""Run a study's notebooks, and keep their results for as long as they hold."""
