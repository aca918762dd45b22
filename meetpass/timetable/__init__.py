"""The result, its metrics and the rule check."""
