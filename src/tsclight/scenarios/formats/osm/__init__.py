"""Maps from OpenStreetMap: reading them, and building a road network of them."""
