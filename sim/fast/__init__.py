"""The compiled engine, which solves the stations in the order of flow."""
