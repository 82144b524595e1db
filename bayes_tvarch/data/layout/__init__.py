"""The table inside a grid, and the column to read."""
