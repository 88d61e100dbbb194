"""What `trim` is made of: the equations at rest, and the search for their root."""
