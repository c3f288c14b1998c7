"""From cells to columns: headers, layouts and values."""
