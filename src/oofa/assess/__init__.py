"""What a given design is, how good it is, and whether it is another in disguise."""
