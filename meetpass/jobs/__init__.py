"""Stored jobs: tables, state changes, enqueueing and settings."""
