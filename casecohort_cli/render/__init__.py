"""Results as a terminal page, CSV, JSON or HTML."""
