"""What agents are made with. The algorithms themselves are one folder up."""
