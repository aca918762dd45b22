"""The routes. They only translate HTTP; their docstrings go into the OpenAPI document."""

from meetpass_service.routes import files, jobs, operations, questions

ROUTERS = (jobs.router, files.router, questions.router, operations.router)
