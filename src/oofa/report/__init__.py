"""Results as tables of text, and as self-contained HTML pages."""
