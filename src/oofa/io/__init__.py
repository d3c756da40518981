"""Users' tables in, run sheets out. Neither direction imports pandas."""
