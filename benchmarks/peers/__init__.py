"""What meetpass is measured against: the same rules, written plainly for CP-SAT and as a big-M MILP.

Only `problem` imports meetpass, to expand services and look up running times. The models share no code
with the product, so they also serve as a second opinion in tests.
"""
