"""`system = "network"`: sources, stations and routes as the user states them."""
