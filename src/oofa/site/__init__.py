"""A catalogue as static web pages."""
