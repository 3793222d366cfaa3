"""SUMO, with a process for each episode. A worker imports ``episode`` alone, and so starts quickly."""
