"""The readable engine, on the event loop of SimPy."""
