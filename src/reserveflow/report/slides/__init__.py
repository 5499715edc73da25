"""The reserve committee's slides, from the report's exhibits."""
