"""How equilibria and their stability change with parameters."""
