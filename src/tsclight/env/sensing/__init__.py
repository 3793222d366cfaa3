"""What a controller sees: the detectors, and the approaches that they cover."""
