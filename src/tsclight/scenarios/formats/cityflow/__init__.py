"""CityFlow's roadnet, flow and config files."""
