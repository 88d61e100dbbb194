"""What `linearize`, `modes` and `loop` are made of: sparse linear models with true delays."""
