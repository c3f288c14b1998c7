"""From columns to a verdict: pandera's errors, and warnings."""
