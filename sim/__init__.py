"""The simulation engines. They read a network and know no system and no formula."""
