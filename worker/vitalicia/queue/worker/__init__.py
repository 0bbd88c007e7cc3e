"""A Celery worker: its tasks, its inbox and its life from start to stop."""
