"""What a result turns into: tables, plots, files and the report."""
