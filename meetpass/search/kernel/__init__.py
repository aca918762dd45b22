"""The compiled search: timetables by tree search, and better ones by annealing. `source/` has it in C++."""
