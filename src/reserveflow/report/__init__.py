"""Exhibits, described once and rendered to HTML and to Excel."""
