"""report.html: one self-contained page for a run or a comparison. It is given all that it shows."""
