"""The same models in each tool.

A module lists its `METHODS` for each case. `build(case, method, rtol)` returns a function that runs the model
and gives the times and the watched signal. Importing is not timed; building is part of the first run.
"""
