"""Users' tables in, and rows out in each format. Only R data imports pandas."""
