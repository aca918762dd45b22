"""DISPLIB, the exchange format for dispatching problems: its documents, a reader for the solver, and a check."""
