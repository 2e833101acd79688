"""Opening inputs, running work in parallel, and resuming it."""
