from meetpass.problem.choices import fitting
from meetpass.problem.data import Alternative, Chain, Choice

QUICK_OR_SLOW = Chain(
    places=("A", "B", "C"),
    journey=(0, 2),
    least=(60, 60, 0),
    most=(120, 120, 0),
    uses=(),
    choices=(Choice(1, (Alternative(), Alternative())),),
    steps=(
        (0, (((0, 0), (60, 100)), ((0, 1), (90, 120)))),
        (1, (((0, 0), (60, 100)), ((1, 0), (90, 120)))),
    ),
)
QUICK, SLOW = 4, 5


def test_the_times_tell_the_choice():
    assert fitting(QUICK_OR_SLOW, 1, [0, 0, 60, 155, 0, 0]) == [QUICK]
    assert fitting(QUICK_OR_SLOW, 1, [0, 0, 95, 210, 0, 0]) == [SLOW]


def test_a_tie_goes_to_the_lower_value():
    assert fitting(QUICK_OR_SLOW, 1, [0, 0, 95, 190, 0, 0]) == [QUICK]
