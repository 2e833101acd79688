"""Model terms: their values, and how those become the columns of a regression."""
