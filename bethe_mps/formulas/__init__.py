"""What the roots of an eigenstate give with no sweep along the chain."""
