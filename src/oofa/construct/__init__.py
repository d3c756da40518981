"""Making designs: from the catalogue, by closed forms and by search."""
