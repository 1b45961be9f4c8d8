"""UAVs and ground access points that share the tasks of devices (Huang et al., 2022)."""
