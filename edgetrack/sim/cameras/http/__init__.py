"""Simulated cameras that are steered by HTTP GET: Panasonic AW and Canon XC."""
