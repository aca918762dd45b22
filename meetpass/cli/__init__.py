"""The meetpass command."""
