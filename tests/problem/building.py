import meetpass
from meetpass.problem.problem import Problem, Solution
from meetpass.railway import Railway


def problem_of(document):
    return Problem.of(Railway.of(meetpass.load_scenario(document)))


def solution_of(problem, *timetable):
    """Each train's calls are an arrival and a departure, or one time for both."""
    calls = [[time if isinstance(time, tuple) else (time, time) for time in own] for own in timetable]
    return Solution(problem, problem.events.times(calls))
