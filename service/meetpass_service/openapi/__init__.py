"""The OpenAPI document. `python -m meetpass_service.openapi` prints it as YAML."""
