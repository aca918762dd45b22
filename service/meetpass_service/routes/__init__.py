"""The routes. They only translate HTTP; their docstrings go into the OpenAPI document."""

from meetpass_service.routes import days, files, jobs, operations, questions, robustness

ROUTERS = (
    jobs.router,
    files.router,
    robustness.router,
    days.router,
    questions.router,
    files.without_a_job,
    operations.router,
)
