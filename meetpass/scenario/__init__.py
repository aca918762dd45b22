"""What a user asks for: models, validation and the expansion into trains."""
