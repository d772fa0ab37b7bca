"""Instance files that are not tables, a file a layout."""
