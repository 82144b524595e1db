"""Seeded, resumable replications, on this machine or on a cluster."""
