"""From a CSV file, a workbook or a DataFrame to a table of raw cells."""
