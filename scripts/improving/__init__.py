"""The parts of `scripts/improve_catalogue.py`."""
