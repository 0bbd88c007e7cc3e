"""A Celery worker: its tasks, its inbox, its logs and its processes."""
