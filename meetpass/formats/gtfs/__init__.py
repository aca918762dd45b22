"""GTFS: a timetable as a feed, and a scenario from a feed."""

from meetpass.formats.gtfs.writing import write_gtfs

__all__ = ["write_gtfs"]
