"""The parts of `scripts/bundle/improve_catalogue.py`."""
