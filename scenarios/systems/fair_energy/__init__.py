"""Devices upload to hovering UAVs, which compute part of each task and relay the rest.

After Zhang, Gong and Guo, "Energy-Efficient Resource Management for Multi-UAV-Enabled Mobile Edge
Computing".
"""
