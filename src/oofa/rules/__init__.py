"""Which orders are allowed: parsing rules, and counting, listing and sampling their orders."""
