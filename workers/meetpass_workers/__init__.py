"""The Celery worker and its solver process."""
