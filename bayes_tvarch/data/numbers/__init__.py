"""Numbers: their forms, their decimal mark, and whether they are prices or returns."""
