"""A language model as a controller: what it is told, how it is asked, and what is kept."""
