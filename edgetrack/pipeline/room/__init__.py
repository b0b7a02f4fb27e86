"""Runs the daemon by the timetable, keeps the history, and makes and restores backups."""
