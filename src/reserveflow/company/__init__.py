"""The company's reserve and its range, across segments."""
