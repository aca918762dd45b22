"""From a timetable to what a dispatcher is told: who waits for whom, where trains are held, and the instructions."""
