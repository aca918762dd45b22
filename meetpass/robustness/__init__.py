"""How a timetable stands up to everyday delays, and timetables that stand up to them well."""
