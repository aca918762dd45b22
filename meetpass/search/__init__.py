"""Finding, improving and proving timetables."""
