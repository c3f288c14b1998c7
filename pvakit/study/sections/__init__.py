"""The sections of a study file that one kind of analysis reads."""
