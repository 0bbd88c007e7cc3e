"""File formats as rows and cells: delimited text, Parquet, workbooks and XTbML."""
