"""One UAV server that flies a loop and serves one device per slot (Hu et al., 2019)."""
