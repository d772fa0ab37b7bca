"""From a file's cells to names, numbers, dates and headings."""
