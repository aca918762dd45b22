from weakref import WeakKeyDictionary

import meetpass
from meetpass.problem.problem import Solution
from meetpass.railway import Railway
from meetpass.rules.calls import CallEvents
from meetpass.rules.compiling import compile_problem

_CALLS = WeakKeyDictionary()


def compiled(railway):
    problem = compile_problem(railway)
    _CALLS[problem] = CallEvents(railway)
    return problem


def problem_of(document):
    return compiled(Railway.of(meetpass.load_scenario(document)))


def calls_of(problem):
    """Its events by train and call, and its railway."""
    return _CALLS[problem]


def solution_of(problem, *timetable):
    """Each train's calls are an arrival and a departure, or one time for both."""
    calls = [[time if isinstance(time, tuple) else (time, time) for time in own] for own in timetable]
    return Solution(problem, calls_of(problem).times(calls))


def timetable_of(solution):
    return calls_of(solution.problem).timetable(solution.times)
