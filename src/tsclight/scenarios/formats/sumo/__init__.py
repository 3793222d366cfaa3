"""SUMO's files: reading, checking and writing them."""
