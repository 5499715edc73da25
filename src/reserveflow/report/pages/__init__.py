"""What the report says: one file for each page, or for each part of a segment's page."""
