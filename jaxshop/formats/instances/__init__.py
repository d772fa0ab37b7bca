"""Reading and writing instances, whatever their layout."""
