"""The diagram, its assembly into one system of equations, and what is done with that system."""
