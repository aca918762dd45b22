"""Changes a scenario for the page's forms, and leaves the rest of the user's text as it was."""
