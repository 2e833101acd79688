"""The statistics, on arrays. A matrix is (columns, rows), so that each column is contiguous."""
