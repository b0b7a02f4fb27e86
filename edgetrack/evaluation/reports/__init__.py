"""Scores as tables, pages and videos."""
