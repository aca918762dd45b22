"""The workers: Celery consumers that solve jobs, and the chores that keep jobs from being lost."""
