"""Run reconstruction: from counts and rates to spawners and recruits."""
