"""From a series to a report: fits, then sections, then one HTML page and its data files."""
