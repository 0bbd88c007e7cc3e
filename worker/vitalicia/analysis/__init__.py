"""What is asked of finished runs and of a portfolio's history."""
