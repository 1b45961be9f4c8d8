"""What is studied: scenario files, physics, and the network form that the engines read."""
