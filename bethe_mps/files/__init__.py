"""Reading and writing files: numbers, roots, counts and saved states."""
