"""Ways to make or change a timetable. Each takes a problem and gives event times, and none keeps a best."""
