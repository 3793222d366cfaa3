"""The text files of CBEngine, the simulator of the City Brain Challenge (KDD Cup 2021)."""
