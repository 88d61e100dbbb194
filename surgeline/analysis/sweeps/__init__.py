"""Many cases of one system, on every core or on a cluster."""
