"""meetpass beside its peers, against the speed targets."""
