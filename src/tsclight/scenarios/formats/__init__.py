"""Reading, checking and writing scenario files, in a package for each format."""
