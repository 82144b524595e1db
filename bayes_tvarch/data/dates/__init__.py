"""Dates and times: their forms, their order and their spacing."""
