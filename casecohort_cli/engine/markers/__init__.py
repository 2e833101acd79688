"""Cox fits of many markers at once, each beside the same adjusters."""
