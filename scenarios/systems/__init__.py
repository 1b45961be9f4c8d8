"""One module per system: its scenario, configuration, assumptions and network."""
