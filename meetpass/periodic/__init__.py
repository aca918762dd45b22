"""How often a line can take one train of each service, for ever."""
