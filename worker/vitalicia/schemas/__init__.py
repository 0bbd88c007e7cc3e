"""What crosses a boundary: the portfolio's columns, the basis, jobs, summaries, manifests."""
