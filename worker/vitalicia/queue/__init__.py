"""Runs through Celery workers on Redis, on request or on a schedule."""
