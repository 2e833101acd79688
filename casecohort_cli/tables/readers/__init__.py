"""One reader per format. Each gives a file's columns as they are stored."""
