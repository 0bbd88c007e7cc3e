"""What a reader is shown of a run, a comparison, a movement and an experience study.

`tables/` describes each table once, in the terms of `table.py`. `markup.py` draws tables on
report.html, `workbook.py` in summary.xlsx, and `cli/table_view.py` in the terminal.
"""
