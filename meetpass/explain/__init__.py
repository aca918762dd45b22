"""Why a scenario has no timetable, and the least change after which it has one."""
