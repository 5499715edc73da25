"""Loss and ULAE reserves for a property and casualty quarter close."""
