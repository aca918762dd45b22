"""Files that meetpass reads and writes."""
