"""A scenario as events in time and the least gaps between them: what the models and the search work on."""
