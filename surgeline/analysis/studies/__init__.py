"""A plant's upsets, judged against limits."""
