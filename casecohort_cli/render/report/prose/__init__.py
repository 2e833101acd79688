"""The methods paragraph, written from what was run, and its references."""
